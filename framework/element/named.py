"""Collections that find their items by name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Generic, Protocol, SupportsIndex, TypeVar

from ..base.errors import ModelError, shown, unknown
from ..base.validation import as_instance


class Nameable(Protocol):
    @property
    def name(self) -> str: ...


Item = TypeVar("Item", bound=Nameable)
Other = TypeVar("Other", bound=Nameable)


class Named(Generic[Item]):
    """Objects in the order of their making. Index it by name or position; iterate over the objects."""

    def __init__(self, what: str, kind: type[Item]) -> None:
        self._what, self._kind = what, kind
        self._items: dict[str, Item] = {}
        self._count = 0

    def free_name(self, name: str | None, other: Named[Other] | None = None) -> str:
        """`name` once it is known to be unused, or an automatic one."""
        if name is None:
            while True:
                self._count += 1
                name = f"{self._what[0]}{self._count}"
                if name not in self._items and (other is None or name not in other._items):
                    return name
        if not as_instance(name, f"The name of a {self._what}", str):
            raise ModelError(f"The name of a {self._what} must not be empty.")
        for each in (self, other):
            if each and name in each._items:
                raise ModelError(f"The name {name!r} already belongs to another {each._what}.")
        return str(name)

    def register(self, item: Item) -> None:
        self._items[item.name] = item

    def discard(self, item: Item) -> None:
        del self._items[item.name]

    def __getitem__(self, key: Item | str | SupportsIndex) -> Item:
        if isinstance(key, self._kind) and self._items.get(key.name) is key:
            return key
        if isinstance(key, str) and key in self._items:
            return self._items[key]
        if isinstance(key, SupportsIndex):  # asked last, as the question is slow
            return list(self._items.values())[key]
        if isinstance(key, str):
            raise unknown(self._what, key, self._items)
        given = key if isinstance(key, self._kind) else shown(key)
        raise ModelError(f"{given} is no {self._what} of this domain. For a copy of a domain, use its name.")

    def __contains__(self, key: object) -> bool:
        if isinstance(key, str):
            return key in self._items
        return isinstance(key, self._kind) and self._items.get(key.name) is key

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items.values())

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"<{len(self)} {self._what}s>"
