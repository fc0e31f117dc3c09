"""Nonlinear dynamics in the time domain."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypedDict, Unpack

import numpy as np

from ...framework.analysis import MOST_STEPS
from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.storable import stored
from ...framework.base.validation import as_finite, as_instance, as_positive
from ...framework.base.warning import warn
from ...framework.domain import Domain
from ...framework.element.node import NodeLike
from ...framework.kernels.holders import is_built_in
from ...framework.model.loads import GroundAcceleration, LoadCase, Loads
from ...framework.results.history import History
from ...framework.results.state import State
from ...framework.structure.schedule import Schedule
from ..stepping.algorithms import Algorithm
from ..stepping.controls import LoadControl
from ..stepping.equilibrium import EquilibriumAnalysis, EquilibriumOptions
from ..stepping.runner import Runner
from ..stepping.step import Step
from .damping import Rayleigh
from .inertia import Inertia
from .integrators import Integrator, Motion, Newmark
from .transient_attempt import TransientAttempt, tidy
from .transient_step import TransientRunner

# A time that is within this share of a step of the end has reached it, and the rest is round-off.
_STEP_ROUND_OFF = 1e-6

_CLOCK = LoadControl(1.0)

ByDof = Mapping[str, float]


class ByNode(Protocol):
    """A mapping whose keys are all nodes or all names. To a type checker, that is no `Mapping` of both."""

    def items(self) -> Iterable[tuple[NodeLike, ByDof]]: ...


Condition = State | Mapping[NodeLike, ByDof] | ByNode | None
Damping = Rayleigh | Sequence[Rayleigh] | None


class RunOptions(TypedDict, total=False):
    progress: bool | None


def _as_condition(
    given: State | ByNode, quantity: str, domain: Domain
) -> State | dict[str, dict[str, float]]:
    what = f"The initial {quantity}"
    as_instance(given, what, (Mapping, State))
    if isinstance(given, State):
        return given
    checked = {}
    for node, values in given.items():
        name = domain.nodes[node].name
        domain.require_dofs(as_instance(values, f"{what} of a node, by DOF,", Mapping), what.lower())
        checked[name] = {dof: as_finite(value, f"{what} in {dof}") for dof, value in values.items()}
    return checked


@stored(
    "TransientAnalysis",
    "schedule start_time duration initial",
    dt="_dt",
    integrator="_integrator",
    damping="_dampers",
)
class TransientAnalysis(EquilibriumAnalysis):
    """M a + C v + resistance(u) = earlier loads + `loads`(t), from the committed state, in steps of `dt`.

    `loads` holds `TimeLoad`s, `GroundMotion`s and plain loads, which come on at once. `damping` is a
    `Rayleigh` or a list of them, and `integrator` defaults to `Newmark()`. The clock runs from `start_time`
    for `duration`; without one, a bare `run()` ends with the last record or table.

    `displacement` (on top of the committed one), `velocity` and `acceleration` are initial conditions:
    `{node: {dof: value}}` or a State. Unless it is given, the acceleration follows from equilibrium, at the
    start and whenever the model or the loads have changed.

    `loads`, `dt`, `integrator`, `damping` and `algorithm` may be replaced between steps; the loads that
    are replaced stay as they then are. `EquilibriumAnalysis` has the further options.
    """

    caches = (*EquilibriumAnalysis.caches, "_inertia", "_translations")
    _marched_with = (
        *EquilibriumAnalysis._marched_with,
        "schedule",
        "_dampers",
        "_integrator",
        "_dt",
        "duration",
    )
    _inertia: Inertia | None = None
    _translations: dict[GroundAcceleration, Array] | None = None

    def __init__(
        self,
        domain: Domain,
        loads: Loads = None,
        dt: float | None = None,
        *,
        damping: Damping = None,
        integrator: Integrator | None = None,
        algorithm: Algorithm | None = None,
        duration: float | None = None,
        start_time: float = 0.0,
        displacement: Condition = None,
        velocity: Condition = None,
        acceleration: Condition = None,
        **options: Unpack[EquilibriumOptions],
    ) -> None:
        super().__init__(domain, algorithm, **options)
        self.loads, self.damping = loads, damping
        self.integrator = Newmark() if integrator is None else integrator
        sampled = [motion.dt for motion, _ in self.schedule.ground if motion.dt]
        self.dt = as_positive(min(sampled) if dt is None and sampled else dt, "dt of TransientAnalysis")
        self.start_time = as_finite(start_time, "start_time")
        self.duration = None if duration is None else as_positive(duration, "duration")
        given = {"disp": displacement, "velocity": velocity, "acceleration": acceleration}
        self.initial = {
            name: _as_condition(each, name, domain) for name, each in given.items() if each is not None
        }

    @property
    def loads(self) -> LoadCase:
        return self.schedule.case

    @loads.setter
    def loads(self, loads: Loads) -> None:
        self.schedule = Schedule(self.domain, loads)
        self.memory = self.memory | {"is_started": False}

    @property
    def dt(self) -> float:
        return self._dt

    @dt.setter
    def dt(self, dt: float) -> None:
        self._dt = as_positive(dt, "dt of TransientAnalysis")

    @property
    def integrator(self) -> Integrator:
        return self._integrator

    @integrator.setter
    def integrator(self, integrator: Integrator) -> None:
        as_instance(integrator, "integrator", Integrator)
        if "motion" in self.memory and integrator != self._integrator:
            self.memory = self.memory | {"motion": Motion(*self.memory["motion"][:2])}
        self._integrator: Integrator = integrator

    @property
    def damping(self) -> tuple[Rayleigh, ...]:
        return self._dampers

    @damping.setter
    def damping(self, damping: Damping) -> None:
        listed: Sequence[Any] = (
            () if damping is None else damping if isinstance(damping, list | tuple) else [damping]
        )
        for each in listed:
            as_instance(each, "damping", Rayleigh).get_excluded(self.structure)
        self._dampers: tuple[Rayleigh, ...] = tuple(listed)

    @property
    def time(self) -> float:
        """The clock of the motion. The domain's calendar stands still."""
        return float(self.memory.get("time", self.start_time))

    def _steps_to(self, end: float) -> int:
        return max(0, math.ceil((end - self.time) / self._dt - _STEP_ROUND_OFF))

    @property
    def steps_left(self) -> int | None:
        return None if self.duration is None else self._steps_to(self.start_time + self.duration)

    @property
    def has_end(self) -> bool:
        return self.duration is not None

    @property
    def is_finished(self) -> bool:
        return self.steps_left == 0

    def run(
        self,
        steps: int | None = None,
        until: Callable[[State], object] | None = None,
        history: History | None = None,
        **options: Unpack[RunOptions],
    ) -> History:
        if steps is None and until is None and self.duration is None and self.schedule.end is not None:
            steps = self._steps_to(self.schedule.end)
        return super().run(steps, until, history, **options)

    def get_inertia(self) -> Inertia:
        known = self._inertia
        if known is None or known.equations is not self.structure.equations or known.dampers != self._dampers:
            known = self._inertia = Inertia(self.structure, self._dampers, self.solver)
            self._translations = {}
        return known

    def get_translation(self, motion: GroundAcceleration) -> Array:
        """A unit translation of the whole model in the direction of a ground motion."""
        inertia, known = self.get_inertia(), self._translations
        assert known is not None
        if motion not in known:
            equations = inertia.equations
            known[motion] = np.append(motion.vector, 0.0)[np.minimum(equations.column_of, 3)]
            if not equations.elimination.reduce(inertia.mass.times(known[motion])).any():
                warn(
                    f"The ground motion along {motion.direction} meets no mass that is free to move.",
                    self.domain,
                )
        return known[motion]

    def get_size(self) -> float:
        left = math.inf if self.duration is None else tidy(self.start_time + self.duration - self.time)
        return self._dt if left > self._dt * (1 - _STEP_ROUND_OFF) else left

    def advance(self) -> None:
        if not self.memory.get("is_started") or self.structure.unbalanced:
            self._start_motion()
        super().advance()

    def _start_motion(self) -> None:
        """Take up the initial conditions, or carry the motion over to a changed model or new loads."""
        structure, inertia = self.structure, self.get_inertia()
        rest = np.zeros(structure.equations.size)
        if "motion" in self.memory:
            velocity, acceleration = (np.r_[each, rest[len(each) :]] for each in self.memory["motion"][:2])
            if structure.unbalanced:
                velocity, acceleration = inertia.project(velocity), inertia.project(acceleration)
            shift = rest
        else:
            shift, velocity, acceleration = (
                inertia.resolve(self.initial.get(name, {}), name)
                for name in ("disp", "velocity", "acceleration")
            )
        self.domain.set_time(self.domain.time, 0.0)
        if shift.any():
            self.protect()
        if shift.any() or structure.unbalanced:
            structure.move(shift)
        self.memory = {"time": self.time, "motion": Motion(velocity, acceleration), "is_started": True}
        if "acceleration" not in self.initial:
            self.memory["motion"] = Motion(velocity, inertia.accelerate(self._get_start_unbalance()))
        if shift.any():
            self.domain.commit()
        else:
            self.domain.revert()

    def _get_start_unbalance(self) -> Array:
        """What accelerates the free DOFs once the loads have come on, in a step of no length."""
        runner = self._get_runner()
        assert isinstance(runner, TransientRunner)
        runner.choose(self.algorithm, _CLOCK, self.test)
        runner.set_rule(np.diag([1.0, 0.0, 0.0, 0.0])[:3])
        attempt = runner.open(0.0).attempt
        attempt.needs_trial = False
        attempt.begin()
        attempt.aim()
        unbalance: Array = attempt.unbalance + attempt.work
        return unbalance

    def _inherited_unbalance(self) -> None:
        """Inertia takes it up at once, so none is deferred."""

    def _get_setting(self) -> tuple[object, ...]:
        return self.schedule, self._dampers

    def _make_runner(self, setting: tuple[object, ...]) -> Runner:
        translations = [self.get_translation(motion) for motion, _ in self.schedule.ground]
        attempt = TransientAttempt(self.get_inertia(), self.schedule, self.solver, translations)
        attempt.start_time, attempt.usual_size = self.start_time, self._dt
        return TransientRunner(self, attempt, setting)

    def _prepare(self, runner: Runner, size: float) -> None:
        assert isinstance(runner, TransientRunner)
        runner.choose(self.algorithm, _CLOCK, self.test)
        runner.integrate_by(self._integrator, size)
        is_heard = not (runner.works_alone and type(self.domain) is Domain)
        if is_heard or any(group.stack.dt != size for group in self.structure.groups):
            self.domain.set_time(self.domain.time, size)

    def _may_march(self) -> bool:
        return is_built_in(type(self._integrator)) and super()._may_march()

    def _count_alike(self) -> int:
        """The last step may be shorter."""
        return MOST_STEPS if self.duration is None else self._steps_to(self.start_time + self.duration) - 1

    def describe_failure(self, step: Step) -> tuple[str, str]:
        return f"time {self.time:.6g}", "Try a smaller dt, LineSearch, or GeneralisedAlpha to damp the noise."

    def _get_standing_state(self, more: dict[str, Any]) -> State:
        raise ModelError(
            "This TransientAnalysis has taken no step since it was made, copied or loaded, or since its "
            "domain changed, so it does not know the inertia forces. Call step(), or keep the last State."
        )
