"""The record of an attempt that found no equilibrium."""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import times
from ...framework.base.errors import ConvergenceError, Failure
from .step import Step


def failure_of(step: Step, algorithm: object, cause: Exception) -> Failure:
    """Take it before the trial state is reverted."""
    node, dof = step.worst_place()
    element = cause.element if isinstance(cause, ConvergenceError) else None
    if node is not None and dof is not None:
        element = element or _least_elastic(step, step.equations.slot(node, dof))
    number, norms = step.analysis.steps_done + 1, tuple(step.errors)
    return Failure(number, step.size, type(algorithm).__name__, norms, node, dof, element, str(cause))


def _least_elastic(step: Step, slot: int) -> str | None:
    """Of the elements at a slot, the one whose force there has departed most from an elastic one."""
    departures = {}
    for group in step.structure.groups:
        rows, places = np.nonzero((group.slots == slot) & group.active[:, None])
        stack, before = group.stack, group.stack.committed
        elastic = times(stack.get_initial_tangent()[rows], stack.u[rows] - before["u"][rows])
        excess = np.abs(stack.get_residual()[rows] - before["residual"][rows] - elastic)
        for row, own, place in zip(rows, np.nan_to_num(excess, nan=np.inf), places):
            departures[group.elements[row].name] = own[place]
    return max(departures, key=departures.__getitem__, default=None)
