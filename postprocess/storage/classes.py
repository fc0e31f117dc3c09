"""Classes by their names in files, and what is stored of each. Nothing is imported for a name."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import attrs

from ...framework.base.many_objects import cached_property
from ...framework.base.storable import DECLARATIONS, Declaration

PACKAGE = __name__.partition(".")[0]
_MODEL_FOLDERS = tuple(
    f"{PACKAGE}.{each}." for each in ("framework", "materials", "sections", "elements", "analyses")
)


Base = TypeVar("Base")


def descendants(base: type[Base]) -> list[type[Base]]:
    """A class's subclasses at every depth, the oldest first."""
    return [each for own in base.__subclasses__() for each in (own, *descendants(own))]


def is_built_in(kind: Callable[..., object]) -> bool:
    return str(kind.__module__).startswith(_MODEL_FOLDERS)


def public_names() -> dict[str, Any]:
    """What the package exports. Asking for it imports every built-in part."""
    package = sys.modules[PACKAGE]
    return {name: getattr(package, name) for name in package.__all__}


def built_in_classes() -> dict[str, type[Any]]:
    """The classes of models, analyses and results, by their names in files. None of them touches a file."""
    public = {name: each for name, each in public_names().items() if isinstance(each, type)}
    declared = {declaration.name: kind for kind, declaration in DECLARATIONS.items()}
    return {name: kind for name, kind in (public | declared).items() if is_built_in(kind)}


def takes_its_fields(kind: type) -> bool:
    """Whether this is a built-in class whose constructor attrs wrote."""
    owner = next(base for base in kind.__mro__ if "__init__" in vars(base))
    return is_built_in(kind) and "__attrs_attrs__" in vars(owner)


@functools.lru_cache(maxsize=1024)
def declaration_of(kind: type) -> Declaration:
    """What the built-in classes among a class and its bases declare, taken together."""
    attributes: dict[str, str] = {}
    left_out: set[str] = set()
    for base in filter(is_built_in, reversed(kind.__mro__)):
        _, declared, omitted = DECLARATIONS.get(base, Declaration("", {}, frozenset()))
        if attrs.has(base):
            attributes |= {
                each.alias: each.name for each in attrs.fields(base) if each.init or each.name[0] != "_"
            }
        elif issubclass(base, tuple) and base not in DECLARATIONS:
            attributes |= {name: name for name in inspect.get_annotations(base)}
        attributes |= declared
        left_out |= omitted
        left_out |= {
            name
            for name, member in vars(base).items()
            if isinstance(member, functools.cached_property | cached_property)
            and inspect.getattr_static(kind, name) is member
        }
    kept = {name: attribute for name, attribute in attributes.items() if attribute not in left_out}
    return Declaration(kind.__qualname__, kept, frozenset(left_out))
