"""The pattern that keeps the loads which follow time apart from the others."""

from __future__ import annotations

from ..base.storable import stored
from ..model.loads import GroundAcceleration, LoadCase, Loads, TimeFunction
from ..model.model import Model
from ..model.time_loads import TimeTable
from .pattern import Pattern


@stored("Schedule", "timed ground")
class Schedule(Pattern):
    """The pattern of the plain loads, with those that follow time and the `ground` motions set aside."""

    def __init__(self, domain: Model, loads: Loads) -> None:
        self.timed: dict[Pattern, TimeFunction] = {}
        self.ground: list[tuple[GroundAcceleration, float]] = []
        super().__init__(domain, loads)

    def add_timed(self, loads: LoadCase, function: TimeFunction) -> None:
        self.timed[Pattern(self.domain, loads)] = function

    def add_ground_motion(self, motion: GroundAcceleration, factor: float) -> None:
        self.ground.append((motion, factor))

    @property
    def end(self) -> float | None:
        """The time at which the last table or record ends, if there is any."""
        tables = [each.times[-1] for each in self.timed.values() if isinstance(each, TimeTable)]
        ends = [*tables, *(motion.end for motion, _ in self.ground if motion.end is not None)]
        return float(max(ends)) if ends else None
