"""Nodes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from ..base.dofs import TRANSLATIONS
from ..base.errors import ModelError
from ..base.validation import as_finite, as_instance, as_non_negative


class Owner(Protocol):
    """The `Domain` of a node, as the node and its elements see it."""

    ndim: int

    def changed(self) -> None: ...

    def _give_stack(self, element: object) -> None: ...


class Node:
    """A point of the model, usually made by `Domain.add_node`.

    `mass` is a number, which acts in every translation, or a mapping from DOF to mass. A `waiting` node
    may stay unjoined until a later stage.
    """

    def __init__(
        self,
        *coordinates: float,
        name: str | None = None,
        mass: float | Mapping[str, float] | None = None,
        waiting: bool = False,
    ) -> None:
        if not 1 <= len(coordinates) <= 3:
            raise ModelError(f"A node takes one to three coordinates, not {len(coordinates)}.")
        self._coordinates = tuple([as_finite(each, "A coordinate of a node") for each in coordinates])
        self.name: str = name  # type: ignore[assignment]
        """Every node of a domain has one. Outside a domain it may be None."""
        self.waiting = as_instance(waiting, "waiting", bool)
        self.domain: Owner | None = None
        self.row = -1
        self._mass: dict[str, float] = {}
        if mass is not None:
            self.mass = mass

    @property
    def coordinates(self) -> tuple[float, ...]:
        return self._coordinates

    @property
    def mass(self) -> dict[str, float]:
        """The mass by DOF. Assign a number or a mapping to change it."""
        return dict(self._mass)

    @mass.setter
    def mass(self, mass: float | Mapping[str, float]) -> None:
        ndim = len(self._coordinates)
        given = mass if isinstance(mass, Mapping) else dict.fromkeys(TRANSLATIONS[:ndim], mass)
        checked = {
            as_instance(dof, "A DOF of mass", str): as_non_negative(value, "The mass of a node")
            for dof, value in given.items()
        }
        self._mass = {dof: value for dof, value in checked.items() if value}
        if self.domain is not None:
            self.domain.changed()

    def __repr__(self) -> str:
        place = ", ".join(f"{each:g}" for each in self._coordinates)
        return f"Node({place})" if self.name is None else f"Node({place}, name={self.name!r})"

    def __str__(self) -> str:
        return repr(self) if self.name is None else f"node {self.name!r}"


NodeLike = Node | str
"""A node, or its name."""


def move_nodes(nodes: Iterable[Node], points: Iterable[Sequence[float]]) -> None:
    """No method of a node, since the caller must also tell the elements and the domain."""
    for node, point in zip(nodes, points, strict=True):
        node._coordinates = tuple(point)
