"""One compiled iteration of the flexibility beam, between two trials of its sections.

Each element minimises its sections' potential under the constraint sum(w b^T e) = v, by Newton steps.
A step that overshoots the minimum is shortened. Sizes arrive as the lengths of tuples, so that the
compiler knows them and unrolls the small loops.
"""

import math
from typing import Any

import numpy as np

from ...framework.base.arrays import TINY, Array
from ...framework.kernels.jit import kernel

PROGRESS = 7
DONE, COUNT, SHARE, SLOPE, RADIUS, SOFTENED, FAILED = range(PROGRESS)

# The share of the initial stiffness that stands in for none at all.
_TRACE = 1e-8
# After this many iterations an element gives up speed for a guaranteed descent.
_PATIENCE, _LIMIT = 15, 400
# The share of the initial stiffness first added to a softening section, and that at which adding more stops.
_SOFTENING_TRACE, _MOST_TRACE = 1e-3, 1e6
# Beside a yielded section the basic flexibility has pivots as small as _TRACE, so it is judged more mildly.
_BASIC_PIVOT_SCALE = 1e-5
# The energy of the error relative to that of the forces, so the square of a relative error; later, milder.
_TOLERANCE, _LATE_TOLERANCE = 1e-20, 1e-17
# The share of the strains' elastic energy that counts too, for sections that are strained but carry nothing.
_STRAIN_WEIGHT = 1e-6
# The error of an element at rest has nothing to be relative to. It may be that of an axial strain of 1e-17.
_NO_STRAIN_SQUARED = 1e-34
# Once patience is spent, a step is shortened if its slope has turned by this share of the first one.
_LATE_OVERSHOOT = 1e-3
# The share of a Newton step at which the line search gives up and takes a new direction.
_SHORTEST_STEP = 1e-9


def _invert(size: int, matrix: Array, scale: Array) -> float:
    """In place. Returns the least pivot relative to the diagonal of `scale`, or 0 if one vanishes."""
    least = np.inf
    for k in range(size):
        ratio = matrix[k, k] / scale[k, k]
        if not abs(ratio) > 0.01 * _TRACE:
            return 0.0
        least, pivot, matrix[k, k] = min(least, ratio), 1.0 / matrix[k, k], 1.0
        for j in range(size):
            matrix[k, j] *= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return least


invert = kernel(_invert, inline="always")


@kernel
def refresh(
    sizes: Any, b: Array, w: Array, k0: Array, k: Array, known: Array, c: Array, basic: Array, convex: bool
) -> float:
    """Update one element's flexibilities `c` and stiffness `basic`. Returns the least pivot, 0 on failure."""
    ns, nb, least, changed = len(sizes[0]), len(sizes[1]), 1.0, False
    for p in range(len(w)):
        same = not convex
        for i in range(ns):
            for j in range(ns):
                same &= k[p, i, j] == known[p, i, j]
        trace, pivot = 0.0, 1.0
        while not same:
            for i in range(ns):
                for j in range(ns):
                    c[p, i, j] = k[p, i, j] + trace * k0[p, i, j]
            pivot = invert(ns, c[p], k0[p])
            same, changed = pivot > 0 or (pivot < 0 and not convex) or trace > _MOST_TRACE, True
            for i in range(ns):
                for j in range(ns):
                    known[p, i, j] = k[p, i, j] if pivot > 0 and trace <= _TRACE else np.nan
            trace = max(3 * trace, _SOFTENING_TRACE if pivot < 0 else _TRACE)
        least = min(least, pivot)
    if changed:
        basic[:] = 0.0
        for p in range(len(w)):
            for i in range(ns):
                for m in range(nb):
                    total = 0.0
                    for j in range(ns):
                        total += c[p, i, j] * b[p, j, m]
                    for n in range(nb):
                        basic[n, m] += w[p] * total * b[p, i, n]
        scale = np.empty((nb, nb))
        for m in range(nb):
            scale[m, m] = _BASIC_PIVOT_SCALE * abs(basic[m, m]) + TINY
        if invert(nb, basic, scale) == 0.0:
            known[:] = np.nan
            return 0.0
    return least


@kernel
def advance(
    sizes: Any,
    b: Array,
    w: Array,
    k0: Array,
    c0: Array,
    basic0: Array,
    s0: Array,
    v: Array,
    s: Array,
    k: Array,
    e: Array,
    q: Array,
    known: Array,
    c: Array,
    basic: Array,
    step: Array,
    progress: Array,
    must_evaluate: bool,
) -> int:
    """Move `e` and `q` on. Returns how many elements need another trial, or -1 if one has failed."""
    ns, nb, points, pending = len(sizes[0]), len(sizes[1]), w.shape[1], 0
    r, gap, dq = np.empty((points, ns)), np.empty(nb), np.empty(nb)
    for n in range(len(w)):
        if progress[n, DONE]:
            continue
        count, error, forces, strains, slope = progress[n, COUNT], 0.0, 0.0, 0.0, 0.0
        progress[n, COUNT] += 1
        for m in range(nb):
            gap[m] = v[n, m]
        for p in range(points):
            for i in range(ns):
                total = s0[n, p, i] - s[n, p, i]
                for m in range(nb):
                    total += b[n, p, i, m] * q[n, m]
                    gap[m] -= w[n, p] * b[n, p, i, m] * e[n, p, i]
                r[p, i] = total
                slope -= w[n, p] * total * step[n, p, i] if count > 1 else 0.0
                error += w[n, p] * total * total * c0[n, p, i, i]
                forces += w[n, p] * s[n, p, i] ** 2 * c0[n, p, i, i]
                strains += w[n, p] * e[n, p, i] ** 2 * k0[n, p, i, i]
        for m in range(nb):
            error += gap[m] * gap[m] * basic0[n, m, m]
        allowed = (_TOLERANCE if count < _PATIENCE else _LATE_TOLERANCE) * (forces + _STRAIN_WEIGHT * strains)
        allowed += _NO_STRAIN_SQUARED * w[n, 0] * k0[n, 0, 0, 0] if count else 0.0
        done = error <= allowed and not (must_evaluate and count == 0)
        if not done and count > _LIMIT:
            progress[n, FAILED] = 1.0
            return -1
        start, share = progress[n, SLOPE], progress[n, SHARE]
        if (
            not done
            and start < 0
            and slope > -start * (0.3 if count < _PATIENCE else _LATE_OVERSHOOT)
            and share > _SHORTEST_STEP
        ):
            shorter = min(max(start / (start - slope), 0.1), 0.9)
            progress[n, SHARE] = share * shorter
            progress[n, RADIUS] = -1.0
            for p in range(points):
                for i in range(ns):
                    e[n, p, i] -= share * (1 - shorter) * step[n, p, i]
            pending += 1
            continue
        convex = not done and count >= _PATIENCE and progress[n, SOFTENED] > 0
        least = refresh(sizes, b[n], w[n], k0[n], k[n], known[n], c[n], basic[n], convex)
        if least == 0.0:
            progress[n, FAILED] = 1.0
            return -1
        progress[n, SOFTENED] = max(progress[n, SOFTENED], 1.0 if least < 0 else 0.0)
        for p in range(points):
            for i in range(ns):
                total = 0.0
                for j in range(ns):
                    total += c[n, p, i, j] * r[p, j]
                for m in range(nb):
                    gap[m] -= w[n, p] * b[n, p, i, m] * total
        for m in range(nb):
            dq[m] = 0.0
            for j in range(nb):
                dq[m] += basic[n, m, j] * gap[j]
            q[n, m] += dq[m]
        if done:
            progress[n, DONE] = 1.0
            continue
        last, size, slope = 0.0, 0.0, 0.0
        for p in range(points):
            for i in range(ns):
                for m in range(nb):
                    r[p, i] += b[n, p, i, m] * dq[m]
            for i in range(ns):
                total = 0.0
                for j in range(ns):
                    total += c[n, p, i, j] * r[p, j]
                last += w[n, p] * (share * step[n, p, i]) ** 2 * k0[n, p, i, i] if count else 0.0
                size += w[n, p] * total * total * k0[n, p, i, i]
                slope -= w[n, p] * total * r[p, i]
                step[n, p, i] = total
        # The first step restores compatibility and is taken whole. Later ones keep to a radius of trust.
        share = 1.0
        if count:
            radius = 9 * last if progress[n, RADIUS] else 4 * (forces + strains)
            share = math.sqrt(radius / size) if size > radius > 0 else 1.0
        progress[n, SHARE], progress[n, SLOPE] = share, slope if count else 0.0
        progress[n, RADIUS] = 1.0 if share < 1 and progress[n, RADIUS] else 0.0
        for p in range(points):
            for i in range(ns):
                e[n, p, i] += share * step[n, p, i]
        pending += 1
    return pending
