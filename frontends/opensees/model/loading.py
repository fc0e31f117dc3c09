"""From patterns, whose factors are totals at one time, to the loads that a new analysis adds."""

from __future__ import annotations

from collections.abc import Iterator

import attrs

from ....framework.base.dofs import MOTIONS
from ....framework.base.errors import ModelError
from ....framework.element.node import Node
from ....framework.kernels.holders import Holder, scalar
from ....framework.model.ground_motion import GroundMotion
from ....framework.model.loads import LOAD_COMPONENTS, Load, LoadCase, NodalLoad, PrescribedDisplacement
from ....framework.model.member_loads import MemberLoad
from ....framework.model.time_loads import Curve, Straight, TimeLoad
from ....framework.structure.pattern import Pattern
from ....framework.structure.schedule import Schedule
from .adapters import SpareDofs
from .records import LoadPattern, PatternLoad
from .tagged import TaggedModel

# Times within this share of a step are one: the script's sum and the analysis's differ only by round-off.
_SAME_TIME = 1e-6

Place = tuple[Node, str]


class Clock(Holder):
    """The script's time is `origin` plus the analysis's.

    A step from `last` ends when it is `due`, with the round-off of OpenSees's running sum: that decides
    whether it still sees the last point of a Path. The sum goes on as later steps of this `size` ask.
    """

    origin, last, due, size = scalar(0.0), scalar(0.0), scalar(0.0), scalar(0.0)

    def __init__(self, origin: float) -> None:
        self.origin = origin

    def start_step(self, time: float, size: float) -> None:
        if (self.due, self.size) != (time, size):  # otherwise it goes on by itself
            self.last, self.due, self.size = time, time + size, size

    def read(self, elapsed: float) -> float:
        time, slack = self.origin + elapsed, _SAME_TIME * abs(self.size)
        if abs(time - (self.due + self.size)) < slack:
            self.last, self.due = self.due, self.due + self.size
        return (
            self.due if abs(time - self.due) < slack else self.last if abs(time - self.last) < slack else time
        )


@attrs.frozen
class Remainder(Curve):
    """A pattern's factor, less what earlier analyses have `applied`."""

    clock: Clock
    series: Curve
    scale: float
    applied: float = 0.0

    _mirrored = ("clock", "series", "scale", "applied")

    def _at(self, time: float) -> float:
        return self.scale * self.series._at(self.clock.read(time)) - self.applied


class Loading:
    def __init__(self, model: TaggedModel) -> None:
        self.model = model
        self._removed: list[LoadPattern] = []
        self._moved: set[Place] = set()
        self._folded: Pattern | None = None

    def take_off(self, pattern: LoadPattern) -> None:
        """Its forces come off in the next step, and the DOFs that it moved are set free."""
        forces: list[PatternLoad] = [
            each for each in pattern.applied if not isinstance(each, PrescribedDisplacement)
        ]
        self._removed.append(LoadPattern(Straight(0.0, 0.0), applied=forces, factor=pattern.factor))

    def note_step(self, time: float) -> None:
        """Call it once a step has reached `time`."""
        self._removed = []
        for each in self.model.patterns.values():
            each.factor = each.scale * each.series(time)
            if each.new:
                each.applied, each.new = each.applied + each.new, []

    def fold(self, last: Schedule) -> None:
        """Restate what earlier analyses have left as one pattern, so that long scripts stay fast."""
        domain, nodes = self.model.domain, {joint.node for joint in self.model.joints.values()}
        carried = [
            LoadCase(
                "pattern",
                [one for one in each.applied if self._is_live(one, nodes, True)],
                factor=each.factor,
            )
            for each in (*self.model.patterns.values(), *self._removed)
        ]
        own = {self._folded, last, *last.timed}
        others = {
            each: factor for each, factor in domain.structure.loading.committed.items() if each not in own
        }
        self._folded = Pattern(domain, carried)
        domain.structure.loading.set_snapshot(others | {self._folded: 1.0})

    def get_loads(self, clock: Clock, time: float, is_static: bool, zeroes_fixed: bool) -> list[Load]:
        """What takes the structure from its present loads to those of the patterns, from `time` on."""
        self._support_moved_dofs()
        self._give_spare_dofs()
        nodes = {joint.node for joint in self.model.joints.values()}
        terms: list[Load] = []
        for pattern in (*self.model.patterns.values(), *self._removed):
            series, scale = pattern.series, pattern.scale
            if pattern.direction and not is_static:
                terms.append(GroundMotion(pattern.direction, Remainder(clock, series, scale)))
            for listed, applied in ((pattern.applied, pattern.factor), (pattern.new, 0.0)):
                loads = [each for each in listed if self._is_live(each, nodes, listed is pattern.applied)]
                slope = series.slope if isinstance(series, Straight) else None
                if loads and (slope is None or scale * series(time) != applied or (slope and not is_static)):
                    terms.append(TimeLoad(loads, Remainder(clock, series, scale, applied)))
                elif loads and slope:
                    terms.append(LoadCase("pattern", loads, factor=scale * slope))
        if back := list(self._returns(zeroes_fixed)):
            terms.append(TimeLoad(back, Straight(1.0, 0.0)))
        return terms

    def _is_live(self, load: PatternLoad, nodes: set[Node], is_applied: bool) -> bool:
        """Loads leave with their element, and with a node that is removed or has lost its elements."""
        domain = self.model.domain
        if isinstance(load, MemberLoad):
            return load.target in domain.elements
        return load.node in nodes and not (
            is_applied and domain.structure.equations.slots[load.node.row].max() < 0
        )

    def _motion_at(self, node: Node, dof: str) -> float:
        return self.model.read_slots(self.model.domain.structure.committed_u, node, [dof])[0]

    def get_displaced_supports(self) -> list[Place]:
        """Fixed DOFs that no sp moves and that are not at zero: they were fixed late, or have lost an sp."""
        places = self.model.fixed - self._moved
        return [each for each in places if self._motion_at(*each) and self.model.domain.elements_at(each[0])]

    def _returns(self, zeroes_fixed: bool) -> Iterator[PrescribedDisplacement]:
        """An sp is a total displacement, so a new one first undoes the motion so far."""
        places = [each for pattern in self.model.patterns.values() for each in _moved_places(pattern.new)]
        for node, dof in places + (self.get_displaced_supports() if zeroes_fixed else []):
            if moved := self._motion_at(node, dof):
                yield PrescribedDisplacement(node, on={dof: -moved})

    def _support_moved_dofs(self) -> None:
        model, wanted = self.model, set[Place]()
        for pattern in model.patterns.values():
            for node, dof in _moved_places(pattern.applied + pattern.new):
                if (node, dof) in wanted:
                    raise ModelError(f"Two sp commands move {dof} of {node}. Remove one.")
                wanted.add((node, dof))
        for node, dof in self._moved - wanted - model.fixed:
            if dof in model.domain.supports.get(node, ()):
                model.domain.free(node, dof)
        for node, dof in wanted:
            if dof not in model.domain.supports.get(node, ()):
                model.domain.fix(node, dof)
        self._moved = wanted

    def _give_spare_dofs(self) -> None:
        domain = self.model.domain
        loaded = [
            (each.node, dof)
            for pattern in self.model.patterns.values()
            for each in pattern.new
            if isinstance(each, NodalLoad) and each.node in domain.supports
            for dof, force in zip(MOTIONS, LOAD_COMPONENTS)
            if getattr(each, force) and dof in domain.supports[each.node]
        ]
        slots = domain.structure.equations.slots
        if spare := {
            (n, dof): None for n, dof in (*loaded, *self._moved) if slots[n.row, MOTIONS.index(dof)] < 0
        }:
            domain.add(SpareDofs(tuple(spare)))


def _moved_places(loads: list[PatternLoad]) -> list[Place]:
    return [(each.node, dof) for each in loads if isinstance(each, PrescribedDisplacement) for dof in each.on]  # type: ignore[misc]
