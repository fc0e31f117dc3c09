"""The nodes' results, each as a vector over the slots. An empty one stands for zeros."""

from __future__ import annotations

import numpy as np

from ....framework.base.arrays import Array
from ....framework.base.errors import ModelError
from .stepper import Stepper


def displacements(stepper: Stepper) -> Array:
    return stepper.model.domain.structure.committed_u


def velocities(stepper: Stepper) -> Array:
    return np.zeros(0) if stepper.motion is None else stepper.motion.velocity


def accelerations(stepper: Stepper) -> Array:
    return np.zeros(0) if stepper.motion is None else stepper.motion.acceleration


def reaction_forces(stepper: Stepper, with_inertia: bool) -> Array:
    if stepper.model.domain.structure.is_virgin:
        return np.zeros(0)
    return stepper.cached(with_inertia, lambda: stepper.get_reactions(with_inertia))


def mode_shape(stepper: Stepper, number: int) -> Array:
    modes = stepper.modes
    if modes is None or not 1 <= number <= len(modes.eigenvalues):
        raise ModelError(f"The mode {number} is not known. Call eigen() for enough modes first.")
    shape: Array = modes.shapes[number - 1].data["disp"]
    return shape
