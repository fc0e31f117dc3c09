"""Geometric imperfections, which move the nodes of a model before it is analysed."""

from __future__ import annotations

from abc import ABC, abstractmethod

import attrs
import numpy as np

from ..framework.base.arrays import Array, Numbers, in_space
from ..framework.base.dofs import TRANSLATIONS
from ..framework.base.errors import ModelError
from ..framework.base.validation import as_direction, as_instance, finite, instance_of
from ..framework.domain import Domain
from ..framework.element.kinds import Line
from ..framework.element.member import Member, Target, elements_of
from ..framework.element.node import move_nodes
from ..framework.results.state import State
from .line.line import LineElement
from .spring import Spring

# Translations below this share of the greatest rotation times the model's size are the noise of a mode.
_NO_TRANSLATION = 1e-8
# Below this sine of its angle to the member, a direction would leave the plane of the bow to round-off.
_PARALLEL = 1e-6


def _points(domain: Domain) -> Array:
    return in_space([node.coordinates for node in domain.nodes])


def _direction(value: Numbers) -> tuple[float, ...]:
    return tuple(as_direction(value, "The direction of an imperfection"))


class Imperfection(ABC):
    """A stress-free change of shape. A subclass answers `get_shifts`."""

    @abstractmethod
    def get_shifts(self, domain: Domain) -> Array:
        """How far each node moves: a row of three global components for each of `domain.nodes`."""

    def apply(self, domain: Domain) -> None:
        """Move the nodes. Displacements then count from there, and sections turn only with their chords."""
        if not as_instance(domain, "domain", Domain).structure.is_virgin:
            raise ModelError("An imperfection must be applied before the first step of an analysis.")
        shifts, kind = np.asarray(self.get_shifts(domain), float), type(self).__name__
        if shifts.shape != (len(domain.nodes), 3) or not np.isfinite(shifts).all():
            raise ModelError(f"{kind}.get_shifts() must return three finite numbers for each node.")
        if shifts[:, domain.ndim :].any():
            raise ModelError(f"{kind} moves nodes out of this {domain.ndim}D model.")
        lines = {each: each.get_axes() for each in domain.elements if isinstance(each, LineElement)}
        move_nodes(domain.nodes, (_points(domain) + shifts)[:, : domain.ndim].tolist())
        for element, axes in lines.items():
            element.follow_nodes(axes)
        for spring in (each for each in domain.elements if isinstance(each, Spring)):
            spring.follow_nodes()
        domain.changed()
        domain.structure.update()


@attrs.frozen
class ModeImperfection(Imperfection):
    """The translations of `shape`, a buckling mode or any State, scaled so that the largest is `amplitude`.

    The largest is the longest vector. The twist of the shape is left out, since elements are prismatic.
    """

    shape: State = attrs.field(validator=instance_of(State))
    amplitude: float = attrs.field(validator=finite)

    def get_shifts(self, domain: Domain) -> Array:
        shape = self.shape
        motions = [dict(zip(shape.dofs(node.name), shape.disp(node.name))) for node in domain.nodes]
        shifts = np.array([[each.get(dof, 0.0) for dof in TRANSLATIONS] for each in motions])
        turn = max(abs(each.get(dof, 0.0)) for each in motions for dof in ("rx", "ry", "rz"))
        largest = np.linalg.norm(shifts, axis=1).max()
        if largest <= _NO_TRANSLATION * turn * np.ptp(_points(domain), axis=0).max():
            raise ModelError(
                "The shape only turns the nodes, so it cannot move them. Divide the members, or for a mode "
                "of pure twist, add a small torque to the loads."
            )
        return shifts * (self.amplitude / largest)  # type: ignore[no-any-return]


@attrs.frozen
class SwayImperfection(Imperfection):
    """Each node moves along the level `direction` by `slope` times its height above the lowest node."""

    slope: float = attrs.field(validator=finite)
    direction: tuple[float, ...] = attrs.field(default=(1.0, 0.0, 0.0), converter=_direction)

    def get_shifts(self, domain: Domain) -> Array:
        if self.direction[domain.ndim - 1]:
            raise ModelError(f"A sway must be level, but {self.direction} has a part along the height.")
        heights = _points(domain)[:, domain.ndim - 1]
        return np.outer(self.slope * (heights - heights.min()), self.direction)


@attrs.frozen
class BowImperfection(Imperfection):
    """The inner nodes of `member` move by `amplitude` sin(pi x / L).

    They move across the member, towards the global `direction`; by default along its local y.
    """

    member: Target = attrs.field(validator=instance_of(Member, LineElement, str))
    amplitude: float = attrs.field(validator=finite)
    direction: tuple[float, ...] | None = attrs.field(
        default=None, converter=attrs.converters.optional(_direction)
    )

    def get_shifts(self, domain: Domain) -> Array:
        member = domain.find(self.member)
        parts = [each for each in elements_of(member) if isinstance(each, Line)]
        if len(parts) < 2:
            raise ModelError(
                f"A bow moves the inner nodes of a beam, but {member} has none. Give it divisions."
            )
        rows, shifts = [node.row for node in member.nodes[1:-1]], np.zeros((len(domain.nodes), 3))
        start, end = in_space([parts[0].ends[0], parts[-1].ends[1]])
        along = (end - start) / np.linalg.norm(end - start)
        towards = parts[0].get_axes()[1] if self.direction is None else np.array(self.direction)
        across = towards - along * (towards @ along)
        if np.linalg.norm(across) < _PARALLEL:
            raise ModelError(f"The direction {self.direction} of a bow is parallel to {member}.")
        shares = (_points(domain)[rows] - start) @ along / np.linalg.norm(end - start)
        shifts[rows] = np.outer(self.amplitude * np.sin(np.pi * shares), across / np.linalg.norm(across))
        return shifts
