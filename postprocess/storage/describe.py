"""Objects as plain data, for checkpoints. `rebuild.py` is the way back.

A built-in attrs class is described by its name and its constructor's arguments. Any other object is
described by what its built-in bases declare, and by the attributes that are its own. Lists, mappings,
arrays and objects go into one table, so what is shared stays shared.
"""

from __future__ import annotations

import inspect
import math
from typing import Any

import attrs
import numpy as np

from ...framework.analysis import Analysis
from ...framework.base.dofs import Dof
from ...framework.base.errors import ModelError, shown
from ...framework.base.storable import DECLARATIONS
from ...framework.domain import Domain
from ...framework.element.element_stack import ElementStack
from ...framework.element.kinds import Line
from ...framework.element.member import Member
from ...framework.element.node import Node
from ...framework.results.history import History
from ...framework.results.state import State
from ...framework.section.profile import Profile
from ...framework.section.sampled_profile import storable_section
from ...framework.section.section import Section
from ...framework.stacks.component import SNAPSHOT_OF, Component, attributes_of
from ...framework.stacks.stack import Stack
from ...framework.stacks.stacked import Stacked
from .classes import built_in_classes, declaration_of, is_built_in, takes_its_fields
from .saved_stacks import contents_of

_HEAP_TYPE = 1 << 9
STACK, ROW = (DECLARATIONS[Stacked].attributes[name] for name in ("stack", "row"))


class Describer:
    """`with_state` is false while the model is described: the snapshot brings its state."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.with_state = domain, False
        self.table: list[Any] = []
        self.blob = bytearray()
        self._seen: dict[int, tuple[int, Any]] = {}
        self._named: dict[str, Any] = {}
        self._held: set[int] = set()
        self._sections: dict[tuple[int, tuple[Node, ...]], Section | Profile] = {}
        self._built_in = {kind: name for name, kind in built_in_classes().items()}

    def __call__(self, value: Any) -> Any:
        kind: type = type(value)
        if isinstance(value, np.floating | np.integer | np.bool_ | np.str_):
            return self(value.item())
        if value is None or kind in (bool, int, str):
            return value
        if kind is float:
            return value if math.isfinite(value) else {"float": repr(value)}
        if kind is tuple or kind is frozenset:
            return {kind.__name__: [self(each) for each in value]}
        if kind is slice:
            return {"slice": [self(value.start), self(value.stop), self(value.step)]}
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            names = {attribute: name for name, attribute in declaration_of(kind).attributes.items()}
            fields = ((names.get(field, field), each) for field, each in zip(value._fields, value))
            return self._name(kind) | {"fields": self._each(fields)}
        if isinstance(value, Dof):
            return {"dof": [str(value), value.held]}
        if isinstance(value, Node | Domain):
            if (value if isinstance(value, Domain) else value.domain) is not self.domain:
                raise ModelError(
                    f"A checkpoint holds one domain, but something in it refers to {shown(value)}."
                )
            return {"node": value.name} if isinstance(value, Node) else {"domain": True}
        if isinstance(value, Member) and value in self.domain.members:
            return {"member": value.name}
        if isinstance(value, type):
            return self._name(value)
        if inspect.isfunction(value) or isinstance(value, np.ufunc) or _is_compiled_function(value):
            return {"function": self._unique(value.__name__, value)}
        if id(value) not in self._seen:
            self._seen[id(value)] = len(self.table), value
            self.table.append(None)
            self.table[self._seen[id(value)][0]] = self._entry(value)
        return {"object": self._seen[id(value)][0]}

    def _each(self, named: Any) -> dict[str, Any]:
        return {name: self(each) for name, each in named}

    def _unique(self, name: str, value: Any) -> str:
        if self._named.setdefault(name, value) is not value:
            raise ModelError(
                f"A checkpoint finds classes and functions by name, but two here are named {name!r}. "
                "Give them different names, with def rather than lambda."
            )
        return name

    def _name(self, kind: type) -> dict[str, Any]:
        if is_built_in(kind):
            if kind not in self._built_in:
                raise ModelError(f"A checkpoint cannot hold a {kind.__name__}, which is internal to greda.")
            return {"class": self._built_in[kind]}
        return {"class": self._unique(kind.__qualname__, kind), "module": kind.__module__}

    def _entry(self, value: Any) -> dict[str, Any]:
        kind = type(value)
        if kind is list or kind is set:
            return {kind.__name__: [self(each) for each in value]}
        if kind is dict:
            return self._mapping(value)
        if isinstance(value, Stack) and is_built_in(kind):
            return self._stack(value)
        if kind is np.ndarray and not value.dtype.hasobject:
            start = len(self.blob)
            self.blob += value.tobytes()
            return {
                "array": self(np.lib.format.dtype_to_descr(value.dtype)),
                "shape": value.shape,
                "at": start,
            }
        if takes_its_fields(kind) and not (self.with_state and isinstance(value, Component)):
            fields = [(field.alias, getattr(value, field.name)) for field in attrs.fields(kind) if field.init]
            return self._name(kind) | {"arguments": self._each(self._storable(value, dict(fields)).items())}
        if not all(base.__flags__ & _HEAP_TYPE for base in kind.__mro__[:-1]) or any(
            getattr(kind, name) is not getattr(object, name) for name in ("__reduce__", "__reduce_ex__")
        ):
            raise ModelError(
                f"A checkpoint cannot hold {shown(value)}, of type {kind.__name__}. It takes numbers, text, "
                "arrays, containers, named functions, and objects of Python classes that hold those."
            )
        is_lazy = isinstance(value, State | History)
        attributes = self._storable(value, value.__getstate__() if is_lazy else attributes_of(value))
        if isinstance(value, Analysis):
            attributes = {name: each for name, each in attributes.items() if name not in value.caches}
        elif isinstance(value, Stacked) and not self.with_state:
            attributes = {name: each for name, each in attributes.items() if name not in (STACK, ROW)}
        return self.contents(kind, attributes)

    def contents(self, kind: type, attributes: dict[str, Any]) -> dict[str, Any]:
        """What the built-in bases of `kind` declare, under their stored names, and the rest as it is."""
        _, declared, left_out = declaration_of(kind)
        self._held.add(id(attributes.get(STACK)))
        stored = ((name, attributes[each]) for name, each in declared.items() if each in attributes)
        theirs = left_out.union(declared.values())
        own = ((name, each) for name, each in attributes.items() if name not in theirs)
        return self._name(kind) | {"stored": self._each(stored), "attributes": self._each(own)}

    def _mapping(self, items: dict[Any, Any]) -> dict[str, Any]:
        if SNAPSHOT_OF in items:
            attributes = dict(items)
            if issubclass(items[SNAPSHOT_OF], Line):
                attributes["section"] = self._sections.get(
                    (id(items["section"]), items["nodes"]), items["section"]
                )
            return self.contents(attributes.pop(SNAPSHOT_OF), attributes) | {"snapshot": True}
        if isinstance(items.get(STACK), Stack):  # a user's own copy of the attributes of a built-in
            self._held.add(id(items[STACK]))
            stacked = (each for each in self._built_in if issubclass(each, Stacked))
            caches = {name for each in stacked for name in declaration_of(each).left_out}
            items = {key: each for key, each in items.items() if key not in caches}
        return {"dict": [[self(key), self(each)] for key, each in items.items()]}

    def _stack(self, stack: Stack) -> dict[str, Any]:
        self._held.update(id(child) for child, _ in stack.children)
        children = [self(child) for child, _ in stack.children]
        return {"stack": self._each(contents_of(stack).items()) | {"children": children}}

    def _storable(self, owner: object, fields: dict[str, Any]) -> dict[str, Any]:
        """A taper's function gives way to what the element has sampled, there and in its snapshot."""
        if not isinstance(owner, Line):
            return fields
        section = self._sections[id(owner.section), owner.nodes] = storable_section(owner)
        return fields | {"section": section}

    def require_whole(self) -> None:
        """A stack of elements is made again from the element that it stands behind."""
        for key, (_, each) in self._seen.items():
            if isinstance(each, ElementStack) and is_built_in(type(each)) and key not in self._held:
                raise ModelError(
                    f"A checkpoint cannot hold a stack of {each.kind}s. Keep the elements instead."
                )


def _is_compiled_function(value: Any) -> bool:
    return inspect.isbuiltin(value) and inspect.ismodule(value.__self__)
