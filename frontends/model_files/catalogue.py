"""The classes that a model file can name: the public ones, and those of plug-ins."""

from __future__ import annotations

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from ...framework.base.errors import GredaError, ModelError, shown, unknown
from ...framework.base.warning import warn
from ...framework.domain import Domain
from ...framework.element.member import Member
from ...framework.element.node import Node
from ...framework.results.history import History
from ...framework.results.state import State
from ...framework.stacks.stack import Stack
from ...postprocess.storage.classes import PACKAGE, is_built_in, public_names
from ...postprocess.storage.files import FileError, PathArgument, as_path, explained

Plugin = PathArgument | ModuleType | Callable[..., object]
"""A Python file, a module, a class or a function."""

ENTRY_POINTS = "greda.plugins"
_NO_PARTS = (Domain, Node, Member, State, History, Stack, BaseException)


def describe_error(error: BaseException) -> str:
    """An error in a line. One from a user's code comes with its place there."""
    if isinstance(error, GredaError):
        return str(error)
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").startswith(f"{PACKAGE}_plugin_")
    ]
    place = " ({}, line {})".format(*frames[-1]) if frames else ""
    return f"{type(error).__name__}: {str(error).rstrip('.')}{place}."


def _import_file(path: Path) -> ModuleType:
    with explained(path, "read the plug-in"):
        source = path.read_bytes()
    name = f"{PACKAGE}_plugin_{path.stem}"
    module = sys.modules[name] = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__ = str(path)
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise FileError(f"The plug-in {path} fails. {describe_error(error)}") from error
    return module


def _installed() -> Iterable[ModuleType | Callable[..., object]]:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            yield entry.load()
        except Exception as error:
            warn(f"The installed plug-in {entry.name!r} fails and is left out. {describe_error(error)}")


def _offered(plugin: Any) -> dict[str, Any]:
    """A class or function itself; of a module, its `__all__` or what it and its submodules define."""
    if not inspect.ismodule(plugin):
        return {plugin.__name__: plugin}
    own = [
        name
        for name, each in vars(plugin).items()
        if name[0] != "_" and f"{getattr(each, '__module__', '')}.".startswith(f"{plugin.__name__}.")
    ]
    return {name: getattr(plugin, name) for name in getattr(plugin, "__all__", own)}


def constructors(kind: type) -> dict[str, Callable[..., Any]]:
    """The class methods that make an instance, such as `FibreSection.rectangle`."""
    methods = {name: getattr(kind, name, None) for name in dir(kind) if name[0] != "_"}
    return {
        name: each
        for name, each in methods.items()
        if inspect.ismethod(each)
        and (not is_built_in(each) or each.__annotations__.get("return") in ("Self", kind.__name__))
    }


class Catalogue:
    def __init__(self, plugins: Iterable[Plugin]) -> None:
        self.classes = {
            name: each
            for name, each in public_names().items()
            if isinstance(each, type) and is_built_in(each) and not issubclass(each, _NO_PARTS)
        }
        self.functions: dict[str, Callable[..., Any]] = {}
        given = [each if hasattr(each, "__name__") else _import_file(as_path(each)) for each in plugins]
        for name, each in (item for plugin in (*_installed(), *given) for item in _offered(plugin).items()):
            known = self.classes if isinstance(each, type) else self.functions
            if callable(each) and known.setdefault(name, each) is not each:
                raise ModelError(f"A plug-in defines {name}, but that name is taken. Rename it.")

    def find(self, name: object, base: type = object) -> tuple[Any, Callable[..., Any]]:
        """The class for "Class" or "Class.constructor", in any letter case, and what to call."""
        if not isinstance(name, str):
            raise ModelError(f"A type is the name of a class, not {shown(name)}.")
        head, dot, tail = name.strip().partition(".")
        fitting = {
            own: each
            for own, each in self.classes.items()
            if issubclass(each, base) and not inspect.isabstract(each)
        }
        kind = _in_any_case(head, fitting, "type" if base is object else f"type of {base.__name__}")
        return kind, _in_any_case(
            tail, constructors(kind), f"constructor of {kind.__name__}"
        ) if dot else kind


def _in_any_case(name: str, choices: dict[str, Any], what: str) -> Any:
    alike = [name] if name in choices else [each for each in choices if each.casefold() == name.casefold()]
    if len(alike) != 1:
        raise unknown(what, name, choices)
    return choices[alike[0]]
