"""The local axes of line elements and springs."""

import math
from collections.abc import Sequence

import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError
from ...framework.base.validation import as_direction, as_finite

# A member whose horizontal projection is less than this share of its length counts as vertical.
_VERTICAL = 1e-3
# Below this sine of its angle to the axis, a y_axis would leave local y to round-off.
_PARALLEL = 1e-6
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def check_orientation(
    owner: object, ndim: int, along: Sequence[float], y_axis: Numbers | None, roll: float
) -> None:
    is_unrolled = type(roll) is float and roll == 0  # naming the owner takes longer than all the checks
    if not is_unrolled and abs(as_finite(roll, f"roll of {owner}")) > 2 * math.pi:
        raise ModelError(f"roll of {owner} is in radians, but {roll:g} looks like degrees. Use math.radians.")
    if ndim < 3 and (y_axis is not None or roll):
        raise ModelError(
            f"{owner} takes no y_axis or roll in a plane model, where y is x turned counter-clockwise."
        )
    if y_axis is not None:
        a, b, c = as_direction(along, "The axis")
        try:
            x, y, z = as_direction(y_axis, "y_axis")
        except ModelError as error:
            raise ModelError(str(error).replace("y_axis", f"y_axis of {owner}", 1)) from None
        if math.hypot(b * z - c * y, c * x - a * z, a * y - b * x) < _PARALLEL:
            raise ModelError(
                f"y_axis={y_axis} of {owner} is parallel to its axis. Give a direction across it."
            )


def _cross(a: Array, b: Array) -> Array:
    """Row by row. On a few rows, `np.cross` takes four times as long."""
    product: Array = a.take(_NEXT, 1) * b.take(_LAST, 1) - a.take(_LAST, 1) * b.take(_NEXT, 1)
    return product


def local_axes(ndim: int, chords: Array, y_axes: Sequence[Numbers | None], rolls: Sequence[float]) -> Array:
    """Rows of unit x, y and z for chords given in three components."""
    x = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    if ndim < 3:
        guide = _cross(np.array([[0.0, 0.0, 1.0]]), x)
    else:
        guide = np.where((np.hypot(x[:, 0], x[:, 1]) < _VERTICAL)[:, None], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0])
        given = {row: as_direction(each, "y_axis") for row, each in enumerate(y_axes) if each is not None}
        if given:
            guide[list(given)] = list(given.values())
    z = _cross(x, guide)
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    y, roll = _cross(z, x), np.array(rolls, float)[:, None]
    return np.stack([x, np.cos(roll) * y + np.sin(roll) * z, np.cos(roll) * z - np.sin(roll) * y], axis=1)
