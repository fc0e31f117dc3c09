"""Rules that turn a step's displacement into its velocity and acceleration."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import attrs

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.validation import as_finite, finite, positive

# gamma may fall this far short of its limit, as it does when the alphas are given to three decimals.
_GAMMA_SLACK = 1e-3


class Motion(NamedTuple):
    """Vectors over all slots. `carried` is the integrator's own, and starts at zero.

    A number in the place of a vector holds for every slot.
    """

    velocity: float | Array
    acceleration: float | Array
    carried: float | Array = 0.0


class Integrator(ABC):
    """An implicit one-step method. Equilibrium holds at the end of each step."""

    @abstractmethod
    def get_motion(self, start: Motion, change: float | Array, dt: float) -> Motion:
        """The motion after a step that displaces by `change`. It must be linear in `start` and `change`."""


def _newmark(gamma: float, beta: float, start: Motion, change: float | Array, dt: float) -> Motion:
    velocity, acceleration = start.velocity, start.acceleration
    new = (change / dt - velocity) / (beta * dt) - (0.5 / beta - 1) * acceleration
    return Motion(velocity + dt * ((1 - gamma) * acceleration + gamma * new), new)


@attrs.frozen
class Newmark(Integrator):
    """du = dt v + dt^2 ((1/2 - beta) a + beta a_new) and dv = dt ((1 - gamma) a + gamma a_new).

    The default is the average acceleration, which is of second order and keeps the energy of a linear
    model. Any step is stable if 2 beta >= gamma. Source: Newmark (1959).
    """

    gamma: float = attrs.field(default=0.5, validator=finite)
    beta: float = attrs.field(default=0.25, validator=positive)

    def __attrs_post_init__(self) -> None:
        if self.gamma < 0.5:
            raise ModelError(
                f"Newmark with gamma = {self.gamma:g} makes every vibration grow. It takes gamma, at least "
                "0.5, and then beta."
            )

    def get_motion(self, start: Motion, change: float | Array, dt: float) -> Motion:
        return _newmark(self.gamma, self.beta, start, change, dt)


@attrs.frozen
class GeneralisedAlpha(Integrator):
    """Newmark's formulas on b, where (1 - alpha_m) b_new + alpha_m b = (1 - alpha_f) a_new + alpha_f a.

    It is of second order and damps the frequencies that the step cannot resolve. `spectral_radius`, from 0
    to 1, is what a step leaves of the highest ones, and sets both alphas. Or give `alpha_m` <= `alpha_f`
    <= 1/2; `alpha_m` = 0 is the HHT method. By default gamma = 1/2 - alpha_m + alpha_f and
    beta = (gamma + 1/2)^2 / 4. Source: Chung and Hulbert (1993), in the form of Arnold and Bruls (2007).
    """

    spectral_radius: float | None = None
    alpha_m: float | None = attrs.field(default=None, kw_only=True)
    alpha_f: float | None = attrs.field(default=None, kw_only=True)
    gamma: float | None = attrs.field(default=None, kw_only=True)
    beta: float | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        for name, value in attrs.asdict(self).items():
            if value is not None:
                as_finite(value, f"{name} of GeneralisedAlpha")
        if {self.alpha_m is None, self.alpha_f is None} != {self.spectral_radius is not None}:
            raise ModelError("GeneralisedAlpha takes a spectral_radius, such as 0.8, or alpha_m and alpha_f.")
        if not 0 <= (self.spectral_radius or 0) <= 1:
            raise ModelError(f"spectral_radius must lie from 0 to 1, not at {self.spectral_radius!r}.")
        alpha_m, alpha_f, gamma, beta = self.get_coefficients()
        if not (alpha_m <= alpha_f <= 0.5 and beta > 0 and gamma >= 0.5 - alpha_m + alpha_f - _GAMMA_SLACK):
            raise ModelError(
                f"{self} is unstable. It needs alpha_m <= alpha_f <= 1/2, gamma >= 1/2 - alpha_m + alpha_f "
                "and beta > 0. The alphas weigh the start of the step."
            )

    def get_coefficients(self) -> tuple[float, float, float, float]:
        """alpha_m, alpha_f, gamma and beta."""
        radius, alpha_m, alpha_f = self.spectral_radius, self.alpha_m or 0.0, self.alpha_f or 0.0
        if radius is not None:
            alpha_m, alpha_f = (2 * radius - 1) / (radius + 1), radius / (radius + 1)
        gamma = 0.5 - alpha_m + alpha_f if self.gamma is None else self.gamma
        return alpha_m, alpha_f, gamma, (gamma + 0.5) ** 2 / 4 if self.beta is None else self.beta

    def get_motion(self, start: Motion, change: float | Array, dt: float) -> Motion:
        alpha_m, alpha_f, gamma, beta = self.get_coefficients()
        # b - a grows with the step, so its rate is carried, and a change of dt keeps the order.
        auxiliary = start.acceleration + dt * start.carried
        velocity, new, _ = _newmark(gamma, beta, Motion(start.velocity, auxiliary), change, dt)
        mean = (1 - alpha_m) * new + alpha_m * auxiliary
        acceleration = (mean - alpha_f * start.acceleration) / (1 - alpha_f)
        return Motion(velocity, acceleration, (new - acceleration) / dt)
