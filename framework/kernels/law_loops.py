"""Templates of the compiled loops. `law_compiler` fills in the four names below for each law."""

import math
from typing import Any

from ..base.arrays import Array

load: Any = None
respond: Any = None
guard: Any = None
store: Any = None

CHUNK = 16


def evaluate(parameters: Any, committed: Any, trial: Any, strain: float) -> tuple[float, float]:
    law = load(parameters, committed)
    answer = respond(law, strain)
    guard(law, parameters)
    stress, tangent = float(answer[0]), float(answer[1])
    law["committed_strain"], law["<stress>"], law["<tangent>"] = strain, stress, tangent
    store(trial, law)
    return stress, tangent


def points(
    parameters: Array, index: Array, committed: Array, trial: Array, strain: Array, changed: Array
) -> int:
    """Evaluate the changed points. Return the first whose answer is not finite, or -1."""
    for i in range(len(strain)):
        if changed[i]:
            stress, tangent = evaluate(parameters[index[i]], committed[i], trial[i], strain[i])
            if not math.isfinite(stress + tangent):
                return i
    return -1


def fibres(
    share: int,
    shares: int,
    parameters: Array,
    index: Array,
    committed: Array,
    trial: Array,
    bounds: Array,
    first: Array,
    table: Array,
    strain: Array,
    changed: Array,
    stress: Array,
    tangent: Array,
) -> int:
    """Evaluate and sum the fibres of the changed sections, for up to three resultants.

    Section s owns the points bounds[s]:bounds[s + 1], whose area and last two lever arms start at
    table[first[s]]. Return the first section whose answer is not finite, or -1.
    """
    size = strain.shape[1]
    for s in range(len(strain)):
        if not changed[s] or (s // CHUNK) % shares != share:
            continue
        e0 = strain[s, 0]
        e1 = strain[s, 1] if size > 1 else 0.0
        e2 = strain[s, 2] if size > 2 else 0.0
        s0 = s1 = s2 = k00 = k01 = k02 = k11 = k12 = k22 = 0.0
        start, stop, row = bounds[s], bounds[s + 1], first[s]
        old, new, which, place = committed[start:stop], trial[start:stop], index[row:], table[row:]
        for i in range(stop - start):
            area, a, b = place[i, 0], place[i, 1], place[i, 2]
            sigma, modulus = evaluate(parameters[which[i]], old[i], new[i], e0 + a * e1 + b * e2)
            force, stiffness = sigma * area, modulus * area
            s0, s1, s2 = s0 + force, s1 + force * a, s2 + force * b
            along_a, along_b = stiffness * a, stiffness * b
            k00, k01, k02 = k00 + stiffness, k01 + along_a, k02 + along_b
            k11, k12, k22 = k11 + along_a * a, k12 + along_a * b, k22 + along_b * b
        if not math.isfinite(s0 + k00):
            return s
        forces, matrix = (s0, s1, s2), ((k00, k01, k02), (k01, k11, k12), (k02, k12, k22))
        for j in range(size):
            stress[s, j] += forces[j]
            for k in range(size):
                tangent[s, j, k] += matrix[j][k]
    return -1
