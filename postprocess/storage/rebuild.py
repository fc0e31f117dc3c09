"""Objects from the plain data of `describe.py`.

A file can name built-in classes of models and analyses, their subclasses that the process has defined, and
what the caller hands in. Only built-in constructors are called, and nothing is imported for a name.
"""

from __future__ import annotations

import math
import re
import types
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...analyses.stepping.equilibrium import EquilibriumAnalysis
from ...framework.analysis import Analysis, SteppingAnalysis
from ...framework.base.dofs import Dof
from ...framework.base.errors import ModelError
from ...framework.base.validation import as_instance
from ...framework.domain import Domain
from ...framework.element.element import Element
from ...framework.element.stacked_element import StackedElement
from ...framework.stacks.component import SNAPSHOT_OF
from ...framework.stacks.stack import Stack
from ...framework.stacks.stacked import Stacked
from ...framework.structure.pattern import Pattern
from .classes import built_in_classes, declaration_of, descendants, takes_its_fields
from .describe import STACK
from .format_1 import split_attributes
from .saved_stacks import SavedStacks

_ANALYSES = (EquilibriumAnalysis, SteppingAnalysis, Analysis)
_UNDER_WAY = object()
_CONTAINERS: dict[str, Any] = {
    "tuple": tuple,
    "frozenset": frozenset,
    "slice": lambda items: slice(*items),
    "dof": lambda items: Dof(*items),
}


class Rebuilder:
    """Ask for the `whole` of any value of the description. A plain call leaves stacks for later."""

    def __init__(self, domain: Domain, table: list[Any], blob: bytes, known: Sequence[Any]) -> None:
        self.domain, self.table, self.blob = domain, table, blob
        self.known = {each.__name__: each for each in known}
        self._built: dict[int, Any] = {}
        self._built_in = built_in_classes()
        self._stacks = SavedStacks(table, self, self.whole)
        self._stackless: list[tuple[Any, int]] = []
        self._users: dict[tuple[str, str], Any] = {}

    def __call__(self, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if "class" in data:
            kind = self._class(data)
            if "fields" in data and issubclass(kind, tuple):
                names = declaration_of(kind).attributes
                return kind(**{names.get(name, name): self(each) for name, each in data["fields"].items()})
            return kind
        ((tag, content),) = data.items()
        if tag == "object" and content in self._stacks.rows:
            return self._stacks.get(content)
        if tag == "object":
            if content not in self._built:
                self._built[content] = _UNDER_WAY
                self._built[content] = self._object(content, self.table[content])
            if self._built[content] is _UNDER_WAY:
                raise ValueError("an object is among its own arguments")
            return self._built[content]
        if tag in _CONTAINERS:
            return _CONTAINERS[tag](list(map(self, content)))
        if tag == "function":
            if content not in self.known:
                raise _missing("function", content)
            return self.known[content]
        if tag == "node":
            return self.domain.nodes[content]
        if tag == "member":
            return self.domain.members[content]
        if tag == "columns":
            records = self(content)
            return {name: records[name].copy() for name in records.dtype.names}
        if tag == "float":
            return float(content)
        if tag != "domain":
            raise ValueError(f"unknown tag {tag!r}")
        return self.domain

    def row(self, reference: dict[str, int]) -> dict[str, Any]:
        row: dict[str, Any] = self.table[reference["object"]]
        return row

    def _each(self, named: dict[str, Any]) -> dict[str, Any]:
        return {name: self(each) for name, each in named.items()}

    def _class(self, data: dict[str, Any]) -> Any:
        name = data["class"]
        if "module" in data:
            if (name, data["module"]) not in self._users:
                self._users[name, data["module"]] = self._users_class(name, data["module"])
            return self._users[name, data["module"]]
        if name not in self._built_in:
            raise ModelError(f"It uses the class {name!r}, which this release does not have.")
        return self._built_in[name]

    def _users_class(self, name: str, module: str) -> Any:
        short = name.rpartition(".")[2]
        if isinstance(self.known.get(short), type):
            return self.known[short]
        alike = [
            each
            for base in self._built_in.values()
            for each in descendants(base)
            if each.__qualname__ == name and not each.__module__.startswith(f"{__package__}.")
        ]
        alike = [each for each in alike if each.__module__ == module] or alike
        if len({each.__module__ for each in alike}) != 1:
            raise _missing("class", short)
        return alike[-1]

    def _object(self, number: int, entry: dict[str, Any]) -> Any:
        """A mutable object is noted before it is filled, since what it holds may refer back to it."""
        made: Any
        if "array" in entry:
            kind = np.lib.format.descr_to_dtype(self(entry["array"]))
            _require_names(filter(None, kind.names or ()))
            flat = np.frombuffer(self.blob, kind, math.prod(entry["shape"]), entry["at"])
            return flat.reshape(entry["shape"]).copy()
        if "set" in entry:
            return set(map(self, entry["set"]))
        if "list" in entry:
            made = self._built[number] = []
            made += map(self, entry["list"])
        elif "dict" in entry:
            made = self._built[number] = {}
            for key, each in entry["dict"]:
                made[self(key)] = None if self._defers(made, key, each) else self(each)
        elif "arguments" in entry:
            if not takes_its_fields(kind := self._class(entry)):
                raise ValueError(f"{kind.__name__} takes no arguments from a file")
            made = kind(**self._each(entry["arguments"]))
        elif "snapshot" in entry:
            made = self._built[number] = {SNAPSHOT_OF: self._class(entry)}
            made.update(self._attributes(made, made[SNAPSHOT_OF], entry))
        else:
            made = self._built[number] = self._blank(self._class(entry))
            for name, each in self._attributes(made, type(made), entry).items():
                if isinstance(getattr(type(made), name, None), types.MemberDescriptorType):
                    object.__setattr__(made, name, each)
                else:
                    vars(made)[name] = each
        return made

    def _attributes(self, holder: object, kind: type, entry: dict[str, Any]) -> dict[str, Any]:
        """Those of an object of the class `kind`, under the names that this release has for them."""
        stored, own = (
            (entry["stored"], entry["attributes"])
            if "stored" in entry
            else split_attributes(kind, entry["attributes"])
        )
        declared = declaration_of(kind).attributes
        for name in sorted(stored.keys() - declared.keys()):
            raise ModelError(
                f"It uses the part {name!r} of {kind.__name__}, which this release does not know."
            )
        given = {declared[name]: each for name, each in stored.items()} | own
        attributes = {
            name: self(each) for name, each in given.items() if not self._defers(holder, name, each)
        }
        for name, each in attributes.items():
            _require_names([name, *(each if name[0] == "<" and isinstance(each, dict) else ())])
        return attributes

    def _defers(self, holder: object, name: object, data: Any) -> bool:
        """A built-in stack is made from its holder, and so waits until that is whole."""
        waits = name == STACK and isinstance(data, dict) and data.get("object") in self._stacks.rows
        if waits:
            self._stackless.append((holder, data["object"]))
        return waits

    def whole(self, data: Any, element: Element | None = None) -> Any:
        """The value, with every holder in it given its stack. It may be the snapshot of `element`."""
        outer, self._stackless = self._stackless, []
        value = self(data)
        while self._stackless:
            waiting, self._stackless = self._stackless, []
            for holder, number in waiting:  # these come first, since a view may lie within one
                if self._stacks.needs_element(number):
                    self._stacks.restore(number, self._new_stack(holder, number, element))
            for holder, number in waiting:
                (holder if isinstance(holder, dict) else vars(holder))[STACK] = self._stacks.get(number)
        self._stackless = outer
        return value

    def _new_stack(self, holder: Any, number: int, element: Element | None) -> Stack:
        if isinstance(holder, dict):
            name = self._stacks.rows[number]["kind"]
            is_own = type(element).__name__ == name and element and holder["nodes"] == element.nodes
            if is_own and isinstance(element, Stacked) and holder["name"] == element.name:
                return element.stack
            kinds = (each for each in reversed(descendants(StackedElement)) if each.__name__ == name)
            if (kind := holder.get(SNAPSHOT_OF) or next(kinds, None)) is None:
                raise _missing("class", name)
            state, holder = holder, object.__new__(kind)
            holder.__setstate__(state)
        return as_instance(holder, "What holds a stack", StackedElement)._stack_alone()

    def _blank(self, kind: Any) -> Any:
        """An object with the defaults of its framework base, for what a later release has added."""
        made = object.__new__(kind)
        if isinstance(made, Pattern):
            Pattern.__init__(made, self.domain, None)
        elif isinstance(made, Analysis):
            base: Any = next(each for each in _ANALYSES if isinstance(made, each))
            base.__init__(made, self.domain)
            vars(made).update(dict.fromkeys(made.caches))
        return made


def _require_names(names: Iterable[str]) -> None:
    """Compiled laws and energy elements write the names of their fields into generated code."""
    for name in names:
        if not (name.isidentifier() or re.fullmatch(r"<[\w ]+>", name)):
            raise ModelError(f"It uses the attribute {name!r}, which is not a plain name.")


def _missing(what: str, name: str) -> ModelError:
    return ModelError(
        f"It uses the {what} {name!r}, and a checkpoint holds no code. Define or import it, and pass it on: "
        f"load_checkpoint(path, known=[{name}])."
    )
