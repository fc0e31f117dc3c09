"""A uniaxial law as elastic, perfectly plastic parts side by side: the form that plastic analyses need."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..base.errors import ModelError, unanswered
from ..base.validation import is_number


class PlasticPart(NamedTuple):
    """A part's `stress` changes by `stiffness` times the strain, and stays from `least` to `greatest`.

    The part breaks when the size of the strain reaches `ultimate`, and its limits are zero from then on.
    """

    stiffness: float
    stress: float
    least: float = -math.inf
    greatest: float = math.inf
    ultimate: float = math.inf

    @property
    def can_yield(self) -> bool:
        return math.isfinite(self.least) or math.isfinite(self.greatest)


def parts_of(law: Any, strain: float = 0.0) -> list[PlasticPart]:
    """The parts of a stiffness, or of a material that answers `get_plastic_parts(strain)`.

    `strain` is the one that the law has committed.
    """
    if is_number(law):
        return [PlasticPart(law, law * strain)]
    # The parts of a base class say nothing about a subclass that responds in its own way.
    for kind in type(law).__mro__:
        if "get_plastic_parts" in vars(kind):
            return list(law.get_plastic_parts(strain))
        if not vars(kind).keys().isdisjoint(("respond", "set_trial_strain", "get_stress")):
            break
    raise unanswered(law, "get_plastic_parts", "a plastic analysis")


def is_elastic(law: Any) -> bool:
    """Whether a law is known to be linear."""
    try:
        return not any(part.can_yield for part in parts_of(law))
    except ModelError:
        return False
