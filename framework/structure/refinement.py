"""Accurate linear solutions of badly conditioned models, such as a member in thousands of elements.

The assembled matrix loses the small stiffness of a soft mode in the round-off of its large entries. Elements
that find their forces from their deformations do not, so they can confirm that the mode is no mechanism,
and correct the solution.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import EPSILON, Array, times
from ..base.warning import warn
from .equations import Equations

# A mode's energy can be trusted if round-off in the elements accounts for less than this share of it.
_ENERGY_NOISE = 1e-3
# Refinement ends when a correction is this share of the largest weighted displacement, which is round-off.
_REFINED = 1e-13
# A correction or an unbalance that stays above this share of the displacements or forces gets a warning.
_INACCURATE = 1e-4


def elastic_forces(equations: Equations, u: Array) -> Array:
    records = ((group, group.stack.get_linear_record(u[group.slots], None)) for group in equations.groups)
    return equations.assembly.vector([group.masked(record["end_forces"]) for group, record in records])


def is_confirmed(equations: Equations, mode: Array, energy: float) -> bool:
    """Whether the elements store in `mode` the `energy` that the factors gave it, beyond any round-off."""
    noise = 0.0
    for group in equations.groups:
        if not group.stack.works_on_deformations or group.stack.get_resisted_motions() is not None:
            sizes = np.abs(mode[group.slots])
            noise += (
                EPSILON * group.masked(sizes * times(np.abs(group.stack.get_initial_tangent()), sizes)).sum()
            )
    return bool(
        noise < _ENERGY_NOISE * energy and abs(mode @ elastic_forces(equations, mode) / energy - 1) < 0.5
    )


def refined(equations: Equations, solve: Callable[[Array], Array], forces: Array, u: Array) -> Array:
    before = np.inf
    while True:
        unbalance = equations.elimination.reduce(forces - elastic_forces(equations, u))
        change = equations.elimination.expand(solve(unbalance))
        size, whole = (np.abs(each / equations.weights).max() for each in (change, u))
        if not _REFINED * whole < size < 0.7 * before:
            break
        u, before = u + change, size
    # The rounding of u alone strains a very stiff element, and no refinement can take that away.
    extent = np.ptp(equations.layout.coordinates, axis=0).max() or 1.0
    weights = np.where(equations.is_translation, 1.0, np.minimum(equations.weights, 1 / extent))
    carried = np.abs(np.r_[forces * weights, elastic_forces(equations, u) * weights]).max()
    left = np.abs(unbalance * weights[equations.elimination.free])
    if size > _INACCURATE * whole or left.max() > _INACCURATE * carried > 0:
        node, dof = equations.place(equations.elimination.free[left.argmax()])
        warn(
            f"The stiffness is so badly conditioned near {dof} of node {node!r} that forces there may be off "
            f"by {left.max():.2g}. Use fewer elements, or constraints in place of very stiff parts.",
            equations.domain,
        )
    return u
