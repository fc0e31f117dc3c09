"""One time and one set of choices, served by a static or a transient analysis as the script asks."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import attrs

from ....analyses.direct.modal import Modes
from ....analyses.dynamics.damping import Rayleigh
from ....analyses.dynamics.hht import PartStepAnalysis
from ....analyses.dynamics.integrators import Integrator, Newmark
from ....analyses.dynamics.transient_step import TransientStep
from ....analyses.stepping.algorithms import NewtonRaphson
from ....analyses.stepping.controls import Control, LoadControl
from ....analyses.stepping.convergence import ConvergenceTest, ForceTest
from ....analyses.stepping.plain_iteration import FactoredOnce, NormTest, WithMatrices
from ....analyses.stepping.static import StaticAnalysis
from ....analyses.stepping.step import Step
from ....framework.base.arrays import Array
from ....framework.base.errors import ModelError
from ....framework.base.interrupts import Interrupts
from ....framework.element.element import Element
from ....framework.element.node import Node
from ....framework.structure.equations import Equations
from ....framework.structure.schedule import Schedule
from .loading import Clock, Loading
from .tagged import TaggedModel

Found = TypeVar("Found")
ScriptAlgorithm = NewtonRaphson | WithMatrices | FactoredOnce


class Adaptation(NamedTuple):
    """After each step the increment is scaled by `iterations` over those taken, within two bounds."""

    iterations: int
    least: float
    most: float


@attrs.define
class Choices:
    """What wipeAnalysis forgets."""

    kind: str | None = None
    algorithm: ScriptAlgorithm = attrs.Factory(lambda: NewtonRaphson(fallback=False))
    is_linear: bool = False
    zeroes_fixed: bool = False
    test: NormTest | None = None
    max_iterations: int = 25
    control: Control = attrs.Factory(lambda: LoadControl(1.0))
    adaptation: Adaptation | None = None
    integrator: Integrator = attrs.Factory(Newmark)

    def get_test(self) -> ConvergenceTest:
        if self.is_linear:
            return NormTest("unbalance", 0.0, accepted_at=1)
        if self.test is None:
            return ForceTest()
        return attrs.evolve(self.test, ends_early=False) if self.adaptation else self.test


class Stepper:
    """`last` is the last converged step, and `motion` the last transient one."""

    def __init__(self, model: TaggedModel) -> None:
        self.model, self.loading, self.choices = model, Loading(model), Choices()
        self.time = 0.0
        self.last: Step | None = None
        self.motion: TransientStep | None = None
        self.modes: Modes | None = None
        self.with_inertia = False
        self._analysis: Any = None
        self._schedule: Schedule | None = None
        self._transient: PartStepAnalysis | None = None
        self._clock, self._chosen = Clock(0.0), None
        self._marks: tuple[object, ...] = (None, None, None)
        self._results: dict[Hashable, Any] = {}
        self._damping: tuple[list[float], set[Element], set[Node]] | None = None
        self._damped_equations: Equations | None = None

    def cached(self, key: Hashable, find: Callable[[], Found]) -> Found:
        """A result for many nodes or elements, found once for each state of the structure."""
        structure = self.model.domain.structure
        marks = (structure.equations, structure.u, structure.loading.factors)
        if any(new is not old for new, old in zip(marks, self._marks)):
            self._marks, self._results = marks, {}
        if key not in self._results:
            self._results[key] = find()
        found: Found = self._results[key]
        return found

    def loads_changed(self) -> None:
        self._analysis = None

    def choose(self, **choices: Any) -> None:
        self.choices = attrs.evolve(self.choices, **choices)

    def set_damping(self, factors: list[float]) -> None:
        elements: set[Element] = {part.element for part in self.model.parts.values() if part.is_damped}
        self._damping = factors, elements, {joint.node for joint in self.model.joints.values()}
        self._damped_equations = None

    def _dampers(self, factors: list[float], damped: set[Element], nodes: set[Node]) -> list[Rayleigh]:
        mass, *stiffness = factors
        domain = self.model.domain
        for node in domain.nodes if mass else ():
            if node not in nodes and node.mass:
                raise ModelError(
                    f"{node} was made after rayleigh(), which leaves it undamped. Call it again."
                )
        others = tuple(each for each in domain.elements if each not in damped)
        kinds = zip(("current", "initial", "committed"), stiffness)
        dampers = [Rayleigh(stiffness=factor, on=on, exclude=others) for on, factor in kinds if factor]
        return [*dampers, Rayleigh(mass, exclude=others)] if mass else dampers

    def prepare(self, dt: float | None) -> Interrupts:
        """Bring the analysis up to date, and return its guard against Ctrl-C. `dt` is None in statics."""
        if isinstance(self._analysis, StaticAnalysis) and type(self._analysis.control) is not type(
            self.choices.control
        ):
            self._analysis = None  # sheds the sudden loads of its first step, which not every control takes
        if self._analysis is None or (dt is None) == (self._analysis is self._transient):
            self._analysis = None
            if self._schedule is not None:
                self.loading.fold(self._schedule)
            self._analysis, self._chosen = self._static() if dt is None else self._dynamic(dt), None
            self._schedule = self._analysis.pattern if dt is None else self._analysis.schedule
        analysis, choices = self._analysis, self.choices
        if choices is not self._chosen or (dt is not None and dt != analysis.dt):
            iterations = 1 if choices.is_linear else choices.max_iterations
            analysis.algorithm = attrs.evolve(choices.algorithm, max_iterations=iterations)
            analysis.test, self._chosen = choices.get_test(), choices  # type: ignore[assignment]
            if dt is not None:
                analysis.dt, analysis.integrator = dt, choices.integrator
            elif analysis.control is not choices.control:
                analysis.control = choices.control
        if dt is not None and self._damping and self._damped_equations is not analysis.structure.equations:
            analysis.damping, self._damped_equations = (
                self._dampers(*self._damping),
                analysis.structure.equations,
            )
        return analysis.interrupts  # type: ignore[no-any-return]

    def _static(self) -> StaticAnalysis:
        self._clock = Clock(self.time)
        loads = self.loading.get_loads(self._clock, self.time, True, self.choices.zeroes_fixed)
        return StaticAnalysis(self.model.domain, loads, self.choices.control, cuts=0)

    def _dynamic(self, dt: float) -> PartStepAnalysis:
        if self._transient is None:  # OpenSees starts without acceleration, whatever the loads
            self._transient = PartStepAnalysis(self.model.domain, dt=dt, acceleration={}, cuts=0)
        self._clock = Clock(self.time - self._transient.time)
        self._transient.loads = self.loading.get_loads(
            self._clock, self.time, False, self.choices.zeroes_fixed
        )
        return self._transient

    def step(self, most: int) -> int:
        """Take one step, or up to `most` if nothing is to be done between them. Returns how many."""
        analysis, clock, control = self._analysis, self._clock, self.choices.control
        is_static = analysis is not self._transient
        size = (
            analysis.dt if not is_static else control.increment if isinstance(control, LoadControl) else None
        )
        clock.start_step(self.time, size or 0.0)
        if is_static and self._require_still_ground(self.time + (size or 0.0), size is None):
            most = 1
        before = analysis.steps_done
        try:
            analysis._take_steps(1 if is_static and self.choices.adaptation else most)
        finally:
            if steps := analysis.steps_done - before:
                self._note_steps(steps, size, is_static)
        return int(steps)

    def _note_steps(self, steps: int, size: float | None, is_static: bool) -> None:
        self.last = last = self._analysis.last_step
        self.with_inertia, control = False, self.choices.control
        if size is None:
            self.time = self._clock.origin + last.load_factor
        else:
            for _ in range(steps):
                self.time += size
        self.loading.note_step(self.time)
        if not is_static:
            self.motion = last
        elif (adaptation := self.choices.adaptation) is not None:
            scaled = control.increment * adaptation.iterations / last.iteration  # type: ignore[attr-defined]
            control.increment = min(max(scaled, adaptation.least), adaptation.most)  # type: ignore[attr-defined]

    def _require_still_ground(self, time: float, is_unknown: bool) -> bool:
        """Returns whether there is a ground motion at all."""
        for tag, pattern in self.model.patterns.items():
            if pattern.direction and (is_unknown or pattern.series(time)):
                raise ModelError(
                    f"The UniformExcitation {tag} is unsupported in a Static analysis. "
                    f"Call remove('loadPattern', {tag}) first."
                )
        return any(pattern.direction for pattern in self.model.patterns.values())

    def get_present_motion(self) -> TransientStep | None:
        """The last step, if it was a transient one of the model as it now is."""
        motion = self.motion
        is_present = (
            motion is self.last and motion and motion.equations is self.model.domain.structure.equations
        )
        return motion if is_present else None

    def get_reactions(self, with_inertia: bool) -> Array:
        """On every slot, the elements' forces less the loads, among which is the ground motion's."""
        forces = -self.model.domain.structure.get_unbalance()
        if (motion := self.get_present_motion()) is None:
            return forces
        if with_inertia:
            return forces + motion.inertia_force + motion.damping_force  # type: ignore[no-any-return]
        return forces + motion.inertia.mass.times(motion.ground)
