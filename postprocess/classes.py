"""Finding a class by its name, among those that the process has defined. Nothing is imported for it."""

from __future__ import annotations

import sys
from typing import Any

PACKAGE = __name__.rsplit(".", 2)[0]
_MODEL_FOLDERS = tuple(
    f"{PACKAGE}.{each}." for each in ("framework", "materials", "sections", "elements", "analyses")
)


def descendants(base: Any) -> list[Any]:
    """A class's subclasses at every depth, the oldest first."""
    return [each for own in base.__subclasses__() for each in (own, *descendants(own))]


def is_built_in(kind: Any) -> bool:
    return str(getattr(kind, "__module__", "")).startswith(_MODEL_FOLDERS)


def built_in_classes() -> dict[str, Any]:
    """The classes of models and analyses, by name. None of them touches a file."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(_MODEL_FOLDERS)]
    return {
        each.__name__: each
        for module in (*modules, sys.modules[PACKAGE])
        for each in vars(module).values()
        if isinstance(each, type) and is_built_in(each)
    }
