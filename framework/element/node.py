"""Nodes, and the collections that find things by name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ..base.dofs import TRANSLATIONS
from ..base.errors import ModelError, unknown
from ..base.validation import as_finite, as_instance, as_non_negative

if TYPE_CHECKING:
    from ..domain import Domain

Item = TypeVar("Item")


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
        self._coordinates = tuple(as_finite(each, "A coordinate of a node") for each in coordinates)
        self.name: Any = name
        self.waiting = as_instance(waiting, "waiting", bool)
        self.domain: Domain | None = None
        self.row = -1
        self._mass: dict[str, float] = {}
        if mass is not None:
            self.mass = mass

    @property
    def coordinates(self) -> tuple[float, ...]:
        return self._coordinates

    @property
    def mass(self) -> Any:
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


def move_nodes(nodes: Iterable[Node], points: Iterable[Sequence[float]]) -> None:
    """No method of a node, since the caller must also tell the elements and the domain."""
    for node, point in zip(nodes, points, strict=True):
        node._coordinates = tuple(point)


class Named(Generic[Item]):
    """Objects in the order of their making. Index it by name or position; iterate over the objects."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._items: dict[str, Item] = {}
        self._count = 0

    def free_name(self, name: Any, other: Named[Any] | None = None) -> str:
        """`name` once it is known to be unused, or an automatic one."""
        if name is None:
            while True:
                self._count += 1
                name = f"{self._what[0]}{self._count}"
                if name not in self._items and not (other and name in other._items):
                    return str(name)
        if not as_instance(name, f"The name of a {self._what}", str):
            raise ModelError(f"The name of a {self._what} must not be empty.")
        for each in (self, other):
            if each and name in each._items:
                raise ModelError(f"The name {name!r} already belongs to another {each._what}.")
        return str(name)

    def register(self, item: Any) -> None:
        self._items[item.name] = item

    def discard(self, item: Any) -> None:
        del self._items[item.name]

    def __getitem__(self, key: Any) -> Item:
        if hasattr(key, "__index__"):
            return list(self._items.values())[key]  # type: ignore[no-any-return]
        if key in self:
            return self._items[key] if isinstance(key, str) else key
        if isinstance(key, str):
            raise unknown(self._what, key, self._items)
        raise ModelError(f"{key} is no {self._what} of this domain. For a copy of a domain, use its name.")

    def __contains__(self, key: Any) -> bool:
        if isinstance(key, str):
            return key in self._items
        name = getattr(key, "name", None)
        return isinstance(name, str) and self._items.get(name) is key

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items.values())

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"<{len(self)} {self._what}s>"
