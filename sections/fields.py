"""The checks and converters that the sections' fields share.

Type checkers take a keyword's type from its converter, and read `attrs.field` only where it is written out.
"""

from ..framework.base.arrays import Numbers
from ..framework.base.validation import Validator, as_numbers, finite, instance_of, optional, positive
from ..framework.section.yield_surface import YieldSurface

surface_or_none = optional(instance_of(YieldSurface))
finite_or_none: Validator = optional(finite)
positive_or_none: Validator = optional(positive)


def as_centroid(value: Numbers) -> tuple[float, ...]:
    return as_numbers(value, "centroid", 2)


def as_shear_centre(value: Numbers) -> tuple[float, ...]:
    return as_numbers(value, "shear_centre", 2)


def number_or_default(value: float | None) -> float | None:
    """For a number that the section works out if it is given None."""
    return value
