"""What the compiler reads of Python's objects: constants, and the very source that a function runs."""

from __future__ import annotations

import ast
import functools
import linecache
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import TypeGuard

import numpy as np

from ..base.bytecode import code_objects
from .emitter import Unsupported

NAMED = (FunctionType, BuiltinFunctionType, np.ufunc, type(np.clip), type, ModuleType)
LITERAL = (int, float, str, range, type(None), np.integer, np.floating, np.bool_)
_LIBRARIES = frozenset({"numpy", "numba", "scipy", *sys.stdlib_module_names})
# By file, since one may be edited before all its kernels are compiled.
_texts: dict[str, set[str]] = {}
carried_texts: set[str] = set()
"""Sources that came in a pickle, whose functions have lost the names of their files."""


class MissingSource(Unsupported):
    """The function was typed at a prompt or made by `exec`, or its file has changed."""


def package_of(definition: type | FunctionType) -> str:
    return (definition.__module__ or "").partition(".")[0]


def is_helper(value: object) -> TypeGuard[FunctionType]:
    """Whether it is a plain function, to be compiled along with its caller."""
    return isinstance(value, FunctionType) and package_of(value) not in _LIBRARIES


def without_numba(value: object) -> object:
    """The function under `numba.njit`, unless a signature may be cutting its numbers down."""
    if type(value).__name__ != "CPUDispatcher":
        return value
    signatures = str(value.nopython_signatures)  # type: ignore[attr-defined]
    return value if "int" in signatures or "float32" in signatures else vars(value)["py_func"]


def _essence(code: CodeType) -> object:
    constants = [_essence(each) if isinstance(each, CodeType) else repr(each) for each in code.co_consts]
    return code.co_code, code.co_names, code.co_varnames, code.co_freevars, constants


@functools.lru_cache(maxsize=128)
def _definitions(text: str, is_cell: bool) -> dict[tuple[int, str], tuple[ast.FunctionDef, object]]:
    """A notebook compiles each statement of a cell alone, which gives other bytecode."""
    with warnings.catch_warnings(action="ignore"):  # Python gave them when it ran the file
        tree = ast.parse(text)
        modules = [
            compile(each, "<source>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
            for each in ([ast.Module([statement], []) for statement in tree.body] if is_cell else [tree])
        ]
    codes = {(each.co_firstlineno, each.co_name): each for top in modules for each in code_objects(top)}
    functions = (each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef))
    keyed = {
        (min([node.lineno, *(at.lineno for at in node.decorator_list)]), node.name): node
        for node in functions
    }
    return {key: (node, _essence(codes[key])) for key, node in keyed.items() if key in codes}


def _texts_for(function: FunctionType) -> Iterator[str]:
    file = function.__code__.co_filename
    yield from [*_texts.get(file, ()), *carried_texts]
    for _ in range(2):
        yield "".join(linecache.getlines(file, function.__globals__))
        linecache.checkcache(file)


def find_source(function: FunctionType) -> tuple[str, ast.FunctionDef] | None:
    """The text of its file, and its definition there."""
    code = function.__code__
    for text in _texts_for(function):
        for is_cell in (False, True):
            with suppress(SyntaxError, ValueError, KeyError):
                tree, essence = _definitions(text, is_cell)[code.co_firstlineno, code.co_name]
                if essence == _essence(code):
                    _texts.setdefault(code.co_filename, set()).add(text)
                    return text, tree
    return None


def tree_of(function: FunctionType) -> ast.FunctionDef:
    if (found := find_source(function)) is None:
        raise MissingSource(
            f"the source of {function.__qualname__} is missing, or has changed since it was run"
        )
    return found[1]
