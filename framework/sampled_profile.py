"""What an element has sampled of a tapered profile, which a checkpoint stores in the place of a function."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from .profile import Profile, Tapered
from .section import Section


@attrs.frozen(eq=False)
class SampledStep(Profile):
    positions: tuple[float, ...]
    sections: tuple[Section, ...]

    def get_section(self, position: float) -> Section:
        return self.sections[int(np.abs(np.subtract(self.positions, position)).argmin())]


@attrs.frozen(eq=False)
class SampledProfile(Profile):
    steps: tuple[tuple[float, float, SampledStep], ...]

    def get_steps(self) -> list[tuple[float, float, Section | Profile]]:
        return list(self.steps)

    def get_section(self, position: float) -> Section:
        step = next((step for _, end, step in self.steps if position <= end), self.steps[-1][2])
        return step.get_section(position)


def storable_section(element: Any) -> Any:
    """The element's `section`, with no function in it."""
    steps = element.section.get_steps() if isinstance(element.section, Profile) else []
    if not any(isinstance(step, Tapered) for _, _, step in steps):
        return element.section
    positions, sections = element.sampling.stations.positions.tolist(), element.sampling.sections
    count = len(sections) // len(steps)
    return SampledProfile(
        tuple(
            (start, end, SampledStep(tuple(positions[at : at + count]), tuple(sections[at : at + count])))
            for (start, end, _), at in zip(steps, range(0, len(sections), count))
        )
    )
