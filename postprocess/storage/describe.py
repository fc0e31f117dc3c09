"""Objects as plain data, for checkpoints. `rebuild.py` is the way back.

A built-in attrs class is described by its name and its constructor's arguments, and any other class by its
attributes. Lists, mappings, arrays and objects go into one table, so what is shared stays shared.
"""

from __future__ import annotations

import functools
import inspect
import math
from typing import Any

import attrs
import numpy as np

from ...elements.line.line import LineElement
from ...framework.analysis import Analysis
from ...framework.base.dofs import Dof
from ...framework.base.errors import ModelError
from ...framework.base.many_objects import cached_property
from ...framework.domain import Domain
from ...framework.element.member import Member
from ...framework.element.node import Node
from ...framework.section.sampled_profile import storable_section
from ...framework.stacks.component import Component, attributes_of
from ...framework.stacks.stacked import Stacked
from ...framework.structure.pattern import Pattern
from .classes import is_built_in

_HEAP_TYPE = 1 << 9
_WITHIN_A_STEP = ("interrupts", "_start", "_undelivered")
PATTERN_ENTRIES = ("forces", "followers", "member_loads", "displacements", "gaps")


def takes_its_fields(kind: type) -> bool:
    """Whether this is a built-in class whose constructor attrs wrote."""
    owner = next(base for base in kind.__mro__ if "__init__" in vars(base))
    return is_built_in(kind) and "__attrs_attrs__" in vars(owner)


def private_names(kind: type) -> dict[str, str]:
    """Attributes that a built-in class keeps behind a public name, which is the one that files use."""
    if issubclass(kind, Pattern):
        return {name: f"_{name}" for name in PATTERN_ENTRIES}
    if not issubclass(kind, Analysis):
        return {}
    built_in = [base for base in kind.__mro__ if is_built_in(base)]
    return {
        name: f"_{name}"
        for base in built_in
        for name, each in vars(base).items()
        if isinstance(each, property) and each.fset
    }


class Describer:
    """`with_state` is false while the model is described: the snapshot brings its state."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.with_state = domain, False
        self.table: list[Any] = []
        self.blob = bytearray()
        self._seen: dict[int, tuple[int, Any]] = {}
        self._named: dict[str, Any] = {}

    def __call__(self, value: Any) -> Any:
        kind = type(value)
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
            return self._name(kind) | {"fields": self._each(zip(value._fields, value))}
        if isinstance(value, Dof):
            return {"dof": [str(value), value.held]}
        if isinstance(value, Node | Domain):
            if (value if isinstance(value, Domain) else value.domain) is not self.domain:
                raise ModelError(f"A checkpoint holds one domain, but something in it refers to {value!r}.")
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
            return {"class": kind.__name__}
        return {"class": self._unique(kind.__qualname__, kind), "module": kind.__module__}

    def _entry(self, value: Any) -> dict[str, Any]:
        kind = type(value)
        if kind is list or kind is set:
            return {kind.__name__: [self(each) for each in value]}
        if kind is dict:
            return {"dict": [[self(key), self(each)] for key, each in value.items()]}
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
            return self._name(kind) | {"arguments": self._each(_with_storable_section(value, dict(fields)))}
        if not all(base.__flags__ & _HEAP_TYPE for base in kind.__mro__[:-1]) or any(
            getattr(kind, name) is not getattr(object, name) for name in ("__reduce__", "__reduce_ex__")
        ):
            raise ModelError(
                f"A checkpoint cannot hold {value!r}, of type {kind.__name__}. It takes numbers, text, "
                "arrays, containers, named functions, and objects of Python classes that hold those."
            )
        return self._name(kind) | {
            "attributes": self._each(_with_storable_section(value, self._attributes(value)))
        }

    def _attributes(self, value: Any) -> dict[str, Any]:
        kind = type(value)
        own = value.__getstate__() if is_built_in(kind.__getstate__) else attributes_of(value)
        left_out = {"_stack", "_row"} if isinstance(value, Stacked) and not self.with_state else set()
        if isinstance(value, Pattern):
            left_out = {"_arrays"}
        elif isinstance(value, Analysis):
            left_out = {*value.caches, *_WITHIN_A_STEP}
        public = {private: name for name, private in private_names(kind).items()}
        return {
            public.get(name, name): each
            for name, each in own.items()
            if name not in left_out and not _is_built_in_cache(getattr(kind, name, None))
        }


def _with_storable_section(owner: Any, parts: dict[str, Any]) -> Any:
    return (parts | {"section": storable_section(owner)} if isinstance(owner, LineElement) else parts).items()


def _is_built_in_cache(member: Any) -> bool:
    return isinstance(member, functools.cached_property | cached_property) and is_built_in(member.func)


def _is_compiled_function(value: Any) -> bool:
    return inspect.isbuiltin(value) and inspect.ismodule(value.__self__)
