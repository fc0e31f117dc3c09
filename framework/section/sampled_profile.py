"""What an element has sampled of a tapered profile, which a checkpoint stores in the place of a function."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from ..base.storable import stored
from .profile import Profile, Tapered
from .section import Section


@stored("SampledProfile")
@attrs.frozen(eq=False)
class SampledProfile(Profile):
    positions: tuple[float, ...]
    sections: tuple[Section, ...]

    def get_section(self, position: float) -> Section:
        return self.sections[int(np.abs(np.subtract(self.positions, position)).argmin())]


def storable_section(element: Any) -> Any:
    """The element's `section`, with no function in it."""
    if not isinstance(element.section, Tapered):
        return element.section
    stations, sections = element.sampling
    return SampledProfile(tuple(stations.positions.tolist()), tuple(sections))
