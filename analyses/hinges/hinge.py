"""Hinge-by-hinge analysis of plane frames."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.analysis import SteppingAnalysis
from ...framework.base.errors import ConvergenceError, ModelError, shown
from ...framework.base.storable import stored
from ...framework.base.validation import as_choice, as_count, as_instance, as_items, as_positive
from ...framework.base.warning import warn
from ...framework.domain import Domain
from ...framework.element.member import Target, elements_of
from ...framework.model.loads import LoadCase, Loads, as_case
from ...framework.results.hinge_tables import EventTable, HingeEvent, event_columns
from ...framework.results.state import State
from ...framework.structure.handover import Handover
from ...framework.structure.pattern import Pattern
from ...framework.structure.recording import KeepLike, kept_results
from ...framework.structure.second_order_warnings import warn_of_omissions
from ..stepping.controls import DisplacementControl, LoadControl
from .equations import FrameEquations
from .exchange import hand_over, starting_point
from .fracture import Fracture
from .frame_arrays import FrameArrays
from .handover import HingeHandover, known_hinges
from .log import HingeLog
from .move import Move
from .path import HingePath, Leg
from .rates import Hold
from .search import CandidateSearch
from .states import state_at

_CONSTANT, _SCALED = 0, 1
_MOST_MOVES = 100_000
# The tolerance must lie above `AT_YIELD`, and keep the hops, which grow as its root, far below a span.
_LEAST_TOLERANCE, _GREATEST_TOLERANCE = 1e-8, 1e-3
# The share of the constant load is summed from moves. Within this of one, all of it acts.
_WHOLE_LOAD = 1e-11
# A goal is reached within this share of the increment, or of the largest target if that is less.
_AT_GOAL = 1e-9
# A distance that passes a whole number of increments by less than this share of one takes no further step.
_WHOLE_STEPS = 1e-7


class _ByTarget(Protocol):
    """Any mapping whose keys are targets. A `Mapping[Target, float]` would refuse a `dict[str, float]`."""

    def items(self) -> Iterable[tuple[Target, float]]: ...


def _as_corners(corners: Iterable[Loads]) -> tuple[LoadCase, ...]:
    items = as_items(corners, "The corners of a LoadPath")
    if not items:
        raise ModelError("A LoadPath needs at least one corner.")
    cases = {id(each): as_case(each) for each in items}
    return tuple(cases[id(each)] for each in items)


def _as_cycles(cycles: int) -> int:
    return as_count(cycles, "cycles", 1, 10**6)


@attrs.frozen(eq=False)
class LoadPath:
    """A piecewise linear load history for `HingeAnalysis`: from no load to each of `corners` in turn.

    Each corner is the whole load there, and the list is run through `cycles` times. The load factor then
    counts the corners: it is 2.5 halfway from the second to the third.
    """

    corners: tuple[LoadCase, ...] = attrs.field(converter=_as_corners)
    cycles: int = attrs.field(default=1, converter=_as_cycles)


@stored(
    "HingeAnalysis",
    "order span_hinges tolerance load_path patterns",
    control="_control",
    capacities="_capacities",
    corners="_corners",
    has_constant="_has_constant",
)
class HingeAnalysis(SteppingAnalysis):
    """Follows a plane frame from event to event: a step ends where a hinge forms, closes or breaks.

    Members are elastic between plastic hinges, which lie on their sections' yield surfaces and flow normal
    to them. `constant` is applied first. Then `loads` rise until the frame collapses or loses stability,
    or they follow a `LoadPath`. Source: Grbo (2015).

    order: "first", "p-delta" or "second" (stability functions). It overrides the elements' geometry.
    span_hinges: whether hinges may form and travel between the ends of an element.
    control: a `LoadControl` or a `DisplacementControl`. Steps then end at its increments too.
    rotation_capacity: the plastic rotation at which a hinge breaks, for all elements or by element or member.
    tolerance: by what share a surface may be exceeded beside a hinge that travels or slides.
    """

    caches = ("_log",)
    _log: HingeLog | None = None

    def __init__(
        self,
        domain: Domain,
        loads: Loads | LoadPath,
        *,
        constant: Loads = None,
        order: str = "first",
        span_hinges: bool = True,
        control: LoadControl | DisplacementControl | None = None,
        rotation_capacity: float | Mapping[Target, float] | _ByTarget | None = None,
        tolerance: float = 1e-5,
        keep: KeepLike = (),
        solver: Solver | None = None,
    ) -> None:
        super().__init__(domain, keep=keep, solver=solver)
        if domain.ndim == 3:
            raise ModelError(
                "HingeAnalysis takes plane frames. In space, use LimitAnalysis, or a StaticAnalysis, which "
                "forms hinges at the ends of members that have a yield surface."
            )
        self.order = as_choice(order, "order", ("first", "p-delta", "second"))
        self.span_hinges = as_instance(span_hinges, "span_hinges", bool)
        self.tolerance = as_positive(tolerance, "tolerance")
        if not _LEAST_TOLERANCE <= tolerance <= _GREATEST_TOLERANCE:
            raise ModelError(f"tolerance must be from 1e-8 to 1e-3, not {shown(tolerance)}.")
        self._capacities = self._as_capacities(rotation_capacity)
        self.load_path = loads if isinstance(loads, LoadPath) else None
        corners: Sequence[Loads] = loads.corners if isinstance(loads, LoadPath) else (loads,)
        cases = {id(each): each for each in corners}
        self._corners = [_SCALED + list(cases).index(id(each)) for each in corners]
        self._has_constant = constant is not None
        self.patterns = [Pattern(domain, each) for each in (constant, *cases.values())]
        self.memory = {"events": (), "reported": 0, "position": 0.0, "peak": 0.0}
        self.control = control

    def _as_capacities(self, given: float | _ByTarget | None) -> float | dict[str, float] | None:
        if not isinstance(given, Mapping):
            return None if given is None else as_positive(given, "rotation_capacity")
        found = [
            (self.domain.find(key), as_positive(value, "Each rotation_capacity"))
            for key, value in given.items()
        ]
        return {element.name: value for part, value in found for element in elements_of(part)}

    @property
    def control(self) -> LoadControl | DisplacementControl | None:
        """It may be changed between steps, also to go on from a collapse."""
        return self._control

    @control.setter
    def control(self, control: LoadControl | DisplacementControl | None) -> None:
        if control is not None:
            as_instance(control, "The control of a HingeAnalysis", (LoadControl, DisplacementControl))
            if self.load_path is not None:
                raise ModelError("A LoadPath sets the loads itself, so it takes no control.")
            if not control.increment:
                raise ModelError("The control of a HingeAnalysis needs an increment other than zero.")
        self._control = control
        self.memory = {name: self.memory[name] for name in ("events", "reported", "position", "peak")}

    @property
    def load_factor(self) -> float:
        if self.load_path is not None:
            return float(self.memory["position"])
        return self.structure.loading.committed.get(self.patterns[_SCALED], 0.0)

    @property
    def peak_factor(self) -> float:
        """The load factor of the greatest size so far."""
        return float(self.memory["peak"])

    @property
    def outcome(self) -> str | None:
        """Once it is finished: "collapse", "instability", "snap-back", or the "end" of the loads."""
        return self.memory.get("outcome")

    @property
    def events(self) -> EventTable:
        """All events so far. It prints as a table."""
        return EventTable(HingeEvent(*each) for each in self.memory["events"])

    @property
    def has_end(self) -> bool:
        return self.control is None or self.control.has_end

    @property
    def is_finished(self) -> bool:
        return self.outcome is not None

    def _current_log(self) -> HingeLog:
        """The path is set up anew whenever something else has changed the domain."""
        structure, log = self.structure, self._log
        if log and log.arrays.equations is structure.equations and log.path.point.u is structure.committed_u:
            return log
        earlier = [
            each
            for each, factor in structure.loading.committed.items()
            if factor and each not in self.patterns
        ]
        arrays = FrameArrays(structure, self.patterns + earlier)
        if self.order != "first":
            warn_of_omissions(structure, is_second_order=True)
        search = CandidateSearch(arrays, self.span_hinges, self.order == "second", self.tolerance)
        if not any(np.isfinite(part[2:4]).any() for _, _, _, part in arrays.each_part()):
            search.sections.require_some(self)
        point, capacities = starting_point(arrays, search), self._capacities or {}
        if capacities and known_hinges(structure) is None:
            self._warn_of_earlier_rotations(arrays)
        capacities = (
            capacities if isinstance(capacities, dict) else dict.fromkeys(arrays.names.tolist(), capacities)
        )
        equations = FrameEquations(arrays, search, self.order)
        return HingeLog(HingePath(equations, point, Fracture(arrays, point, capacities), self.solver))

    def _warn_of_earlier_rotations(self, arrays: FrameArrays) -> None:
        turned = (
            element
            for stack in arrays.stacks
            for rows, hinges in stack.hinges
            for element, flow in zip(stack.elements[rows], hinges.flow)
            if flow.any()
        )
        for element in itertools.islice(turned, 1):
            warn(
                f"Hinges have turned in an earlier analysis of another kind, such as in {element}, and "
                "rotation_capacity counts only from here on. Lower it by those rotations, or use a "
                "HingeAnalysis throughout.",
                self.domain,
            )

    def _constant_share(self, path: HingePath) -> float:
        share = float(path.point.factors[_CONSTANT])
        return 1.0 if share > 1 - _WHOLE_LOAD or not self._has_constant else share

    def _next_leg(self, path: HingePath) -> tuple[Leg | None, dict[str, float]]:
        """What comes next, if anything, and what to remember once it is begun."""
        unit, control = np.eye(len(path.point.factors)), self.control
        hold, share = None, self._constant_share(path)
        if isinstance(control, DisplacementControl) and share == 1:
            hold = Hold(path.arrays.equations.slot(control.node, control.dof), _SCALED)
        if path.must_release:
            return Leg(0 * unit[0], 1.0, hold, releases=True), {}
        if share < 1:
            return Leg(unit[_CONSTANT], 1 - share), {}
        if self.load_path is not None:
            passed, count = math.floor(self.memory["position"]), len(self._corners)
            before = unit[self._corners[(passed - 1) % count]] * (passed > 0)
            leg = Leg(unit[self._corners[passed % count]] - before, passed + 1 - self.memory["position"])
            return (leg if passed < count * self.load_path.cycles else None), {}
        if control is None:
            return Leg(unit[_SCALED], np.inf), {}
        value = float(path.point.factors[_SCALED] if hold is None else path.point.u[hold.slot])
        notes = self._goal(control, value)
        if not notes:
            return None, {}
        distance = notes["goal"] - value
        sense = math.copysign(1.0, distance)
        leg = (
            Leg(sense * unit[_SCALED], abs(distance))
            if hold is None
            else Leg(0 * unit[0], abs(distance), hold, sense)
        )
        return leg, notes

    def _goal(self, control: LoadControl | DisplacementControl, value: float) -> dict[str, float]:
        """Where the control's step ends. Events on the way do not shift it."""
        if abs(self.memory.get("goal", value) - value) > _AT_GOAL * abs(control.increment):
            return {"goal": self.memory["goal"]}
        if control.targets is None:
            return {"goal": value + control.increment}
        for number in range(self.memory.get("target", 0), len(control.targets)):
            distance = control.targets[number] - value
            if abs(distance) > _AT_GOAL * min(
                abs(control.increment), max(map(abs, control.targets)) or np.inf
            ):
                steps = max(math.ceil(abs(distance / control.increment) - _WHOLE_STEPS), 1)
                return {"goal": value + distance / steps, "target": number}
        return {}

    def _take_over(self, handover: Handover) -> None:
        if not isinstance(handover, HingeHandover):
            super()._take_over(handover)

    def advance(self) -> None:
        log, self._log = self._current_log(), None
        before = log.path.point.faces
        self.memory["reported"] = len(self.memory["events"])
        try:
            self._go_to_next_event(log)
        except np.linalg.LinAlgError:
            raise ConvergenceError(
                f"The stiffness is singular beyond the load factor {self.load_factor:g}. Look for parts that "
                "are far stiffer than the rest."
            ) from None
        if any(group.stack.dt for group in self.structure.groups):
            self.domain.set_time(self.domain.time, 0.0)
        hand_over(self.domain, log.path, before)
        self._log = log

    def _go_to_next_event(self, log: HingeLog) -> None:
        path = log.path
        leg, notes = self._next_leg(path)
        self.memory |= notes
        if leg is None:
            self.memory["outcome"] = "end"
            return
        path.begin(leg)
        self._record(log)
        counts_corners = self.load_path is not None and not leg.releases and not leg.factors[_CONSTANT]
        corner = math.floor(self.memory["position"]) + 1
        for _ in range(_MOST_MOVES):
            if path.ending:
                return
            Move(path).make()
            if counts_corners:
                self.memory["position"] = corner - path.remaining
            is_cut_short = self._take_bearings(log)
            if self._record(log) or is_cut_short:
                return
        raise ConvergenceError(f"No event follows the load factor {self.load_factor:g}, though hinges move.")

    def _take_bearings(self, log: HingeLog) -> bool:
        """Find how the path goes on from where it has arrived. Returns whether the step ends anyway."""
        path = log.path
        forces_at = functools.partial(path.equations.section_forces, path.point, path.reading)
        broken = path.fracture.breaking(path.point, path.reading.levels, path.search, forces_at)
        if broken is not None:
            path.go_to(path.point._replace(faces=broken))
            path.stop(None)
        elif not path.remaining:
            leg = self._next_leg(path)[0]
            if leg is None:
                path.stop(None)
                self.memory["outcome"] = "end"
            else:
                path.begin(leg)
        else:
            if not path.ending:
                path.settle()
            return False
        return True

    def _record(self, log: HingeLog) -> bool:
        """Note what has happened. Returns whether that was anything."""
        path, changes = log.path, log.update()
        factor = self.memory["position"] if self.load_path else float(path.point.factors[_SCALED])
        when = (factor, self._constant_share(path))
        if path.ending and when[1] < 1 and not path.leg.releases:
            raise ModelError(
                f"The constant load alone causes {path.ending}, at {when[1]:.6g} of its value. Make it "
                "smaller, or give it as the scaled load."
            )
        described = log.describe([hinge for _, hinge in changes])
        events = [(kind, *when, *own) for (kind, _), own in zip(changes, described)]
        if path.ending or path.has_peaked:
            events.append(tuple(HingeEvent(path.ending or "peak", *when)))
        if path.ending:
            self.memory["outcome"] = path.ending
        if path.ending == "snap-back" and path.leg.hold is not None:
            node, dof = path.arrays.equations.place(path.leg.hold.slot)
            warn(
                f"The controlled displacement turns back at the load factor {factor:g}, so the analysis ends "
                f"there. The frame may carry more: control another DOF than {dof} of node {node!r}, or the "
                "load.",
                self.domain,
            )
        path.has_peaked = False
        self.memory["events"] += tuple(events)
        self.memory["peak"] = max(self.memory["peak"], factor, key=abs)
        return bool(events)

    def get_state(self, **more: Any) -> State:
        log = self._log = self._current_log()
        more |= {f"hinges/{name}": column for name, column in log.columns().items()}
        more |= event_columns(self.memory["events"][self.memory["reported"] :])
        return state_at(
            log.path, load_factor=self.load_factor, **kept_results(self.structure, self.keep), **more
        )
