"""One step of a motion, as Python sees it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.kernels.holders import is_built_in
from ..stepping.matrices import ELASTIC, INITIAL
from ..stepping.runner import Runner
from ..stepping.step import Step, part
from .inertia import Inertia
from .integrators import Integrator, Motion
from .transient_attempt import DIFFERENCES, MOTION, TransientAttempt


class TransientStep(Step):
    """Its `size` is a time. `inertia_force` includes that of the `ground`'s acceleration."""

    time, velocity, acceleration, ground = part[float](), part[Array](), part[Array](), part[Array]()
    inertia_force, damping_force = part[Array](), part[Array]()
    attempt: TransientAttempt

    @property
    def load_factor(self) -> float:
        return 1.0

    @property
    def inertia(self) -> Inertia:
        return self.attempt.inertia


class TransientRunner(Runner):
    step_class = TransientStep
    results = {
        **Runner.results,
        **{
            name: name
            for name in ("load_factor", "velocity", "acceleration", "damping_force", "kinetic_energy")
        },
        "ground_acceleration": "ground",
        "inertia_force": "relative_force",
    }
    attempt: TransientAttempt
    _integrator: Integrator | None = None
    _dt = 0.0

    def integrate_by(self, integrator: Integrator, dt: float) -> None:
        if integrator is self._integrator and dt == self._dt:
            return
        units = np.eye(4).tolist()
        self.set_rule(np.array([integrator.get_motion(Motion(*each[:3]), each[3], dt) for each in units]).T)
        if is_built_in(type(integrator)):  # a user's may change
            self._integrator, self._dt = integrator, dt

    def set_rule(self, rule: Array) -> None:
        self._integrator = None
        if (rule != self.attempt.rule).any():
            self.attempt.rule[:] = rule
            self.attempt.matrices.forget(ELASTIC)
            self.attempt.matrices.forget(INITIAL)

    def _load_memory(self, memory: Mapping[str, Any]) -> None:
        super()._load_memory(memory)
        attempt, parts = self.attempt, vars(self.attempt)
        attempt.last_time, (attempt.last_size, *differences) = (
            memory["time"],
            memory.get("differences", (0.0,)),
        )
        for name, values in (*zip(MOTION, memory["motion"]), *zip(DIFFERENCES, differences)):
            parts[name][:] = values

    def _export_memory(self, values: Array) -> dict[str, Any]:
        places, memory = self.attempt.places, super()._export_memory(values)
        memory["motion"] = Motion(*[values[places[name]] for name in MOTION])
        memory["time"] = values.item(places["time"].start)
        if last_size := values.item(places["last_size"].start):
            memory["differences"] = (last_size, *[values[places[name]] for name in DIFFERENCES])
        return memory
