"""Nonlinear static analysis, and its presets."""

from __future__ import annotations

import math
from typing import Any, Unpack

from ...framework.base.errors import ModelError
from ...framework.base.storable import stored
from ...framework.base.validation import as_instance
from ...framework.domain import Domain
from ...framework.model.loads import Loads
from ...framework.results.state import State
from ...framework.structure.schedule import Schedule
from .algorithms import Algorithm, InitialStress, NewtonRaphson
from .controls import GDC, Control, Targeted
from .equilibrium import EquilibriumAnalysis, EquilibriumOptions
from .runner import Runner
from .static_attempt import PathRunner, StaticAttempt


@stored("StaticAnalysis", "pattern", control="_control")
class StaticAnalysis(EquilibriumAnalysis):
    """Follows resistance(u) = earlier loads + factor * `loads`, from the committed state and a factor of 0.

    For each `TimeLoad` among the loads, the factor is a pseudo-time. `control` and `algorithm` may be
    changed between steps. `EquilibriumAnalysis` has the further options: `test`, `cuts`, `keep` and `solver`.
    """

    _marched_with = (*EquilibriumAnalysis._marched_with, "pattern", "_control")

    def __init__(
        self,
        domain: Domain,
        loads: Loads,
        control: Control,
        algorithm: Algorithm | None = None,
        **options: Unpack[EquilibriumOptions],
    ) -> None:
        super().__init__(domain, algorithm, **options)
        self.pattern, self.control = Schedule(domain, loads), control
        if self.pattern.ground:
            raise ModelError("A GroundMotion acts through inertia, so it needs a TransientAnalysis.")

    @property
    def control(self) -> Control:
        return self._control

    @control.setter
    def control(self, control: Control) -> None:
        self._control: Control = as_instance(control, "control", Control)
        self.memory = {name: value for name, value in self.memory.items() if name == "size"}

    @property
    def load_factor(self) -> float:
        return self.structure.loading.committed.get(self.pattern, 0.0)

    @property
    def has_end(self) -> bool:
        return self.control.has_end

    @property
    def is_finished(self) -> bool:
        return self.has_end and self.control.get_size(self) is None

    def get_size(self) -> float:
        return self.control.get_size(self) or 0.0

    def _get_setting(self) -> tuple[object, ...]:
        return (self.pattern,)

    def _make_runner(self, setting: tuple[object, ...]) -> Runner:
        return PathRunner(self, StaticAttempt(self.structure, self.pattern, self.solver), setting)

    def _prepare(self, runner: Runner, size: float) -> None:
        if any(group.stack.dt for group in self.structure.groups):
            self.domain.set_time(self.domain.time, 0.0)
        control, attempt = self._control, runner.attempt
        runner.choose(self.algorithm, control, self.test)
        assert isinstance(attempt, StaticAttempt)
        if runner.is_compiled and isinstance(control, Targeted) and control.targets is not None and size:
            attempt.target, attempt.stride = control.targets[self.memory["targets"][1]], control.increment
        else:
            attempt.target = math.nan

    def _get_standing_state(self, more: dict[str, Any]) -> State:
        return super()._get_standing_state({"load_factor": self.load_factor} | more)


class NewtonRaphsonAnalysis(StaticAnalysis):
    """`StaticAnalysis` with `NewtonRaphson()`."""

    def __init__(
        self, domain: Domain, loads: Loads, control: Control, **options: Unpack[EquilibriumOptions]
    ) -> None:
        super().__init__(domain, loads, control, NewtonRaphson(), **options)


class InitialStressAnalysis(StaticAnalysis):
    """`StaticAnalysis` with `InitialStress()`."""

    def __init__(
        self, domain: Domain, loads: Loads, control: Control, **options: Unpack[EquilibriumOptions]
    ) -> None:
        super().__init__(domain, loads, control, InitialStress(), **options)


class GDCAnalysis(StaticAnalysis):
    """`StaticAnalysis` with `GDC(first_increment)` and `NewtonRaphson()`."""

    def __init__(
        self, domain: Domain, loads: Loads, first_increment: float, **options: Unpack[EquilibriumOptions]
    ) -> None:
        super().__init__(domain, loads, GDC(first_increment), NewtonRaphson(), **options)
