"""Finding a class by its name, among those that the process has defined. Nothing is imported for it."""

from __future__ import annotations

import sys
from typing import Any

PACKAGE = __name__.partition(".")[0]
_MODEL_FOLDERS = tuple(
    f"{PACKAGE}.{each}." for each in ("framework", "materials", "sections", "elements", "analyses")
)


def descendants(base: Any) -> list[Any]:
    """A class's subclasses at every depth, the oldest first."""
    return [each for own in base.__subclasses__() for each in (own, *descendants(own))]


def is_built_in(kind: Any) -> bool:
    return str(getattr(kind, "__module__", "")).startswith(_MODEL_FOLDERS)


def public_names() -> dict[str, Any]:
    """What the package exports. Asking for it imports every built-in part."""
    package = sys.modules[PACKAGE]
    return {name: getattr(package, name) for name in package.__all__}


def built_in_classes() -> dict[str, Any]:
    """The classes of models and analyses, by name. None of them touches a file."""
    public = public_names()
    modules = [vars(module) for name, module in list(sys.modules.items()) if name.startswith(_MODEL_FOLDERS)]
    return {
        each.__name__: each
        for names in (*modules, public)
        for each in names.values()
        if isinstance(each, type) and is_built_in(each)
    }
