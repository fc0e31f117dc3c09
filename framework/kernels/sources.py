"""The syntax tree of a function, from a source that is known to be the one that Python runs."""

from __future__ import annotations

import ast
import functools
import linecache
import warnings
from types import CodeType, FunctionType

from ..base.bytecode import code_objects
from .emitter import Unsupported


def _essence(code: CodeType) -> object:
    constants = [_essence(each) if isinstance(each, CodeType) else repr(each) for each in code.co_consts]
    return code.co_code, code.co_names, code.co_varnames, constants


@functools.lru_cache(maxsize=128)
def _definitions(text: str) -> dict[tuple[int, str], tuple[ast.FunctionDef, object]]:
    with warnings.catch_warnings(action="ignore"):  # Python gave them when it ran the file
        tree = ast.parse(text)
        module = compile(tree, "<source>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    codes = {(each.co_firstlineno, each.co_name): each for each in code_objects(module)}
    functions = (each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef))
    keyed = {
        (min(each.lineno for each in (node, *node.decorator_list)), node.name): node for node in functions
    }
    return {key: (node, _essence(codes[key])) for key, node in keyed.items() if key in codes}


def tree_of(function: FunctionType) -> ast.FunctionDef:
    code = function.__code__
    for _ in range(2):
        try:
            known = _definitions("".join(linecache.getlines(code.co_filename, function.__globals__)))
        except SyntaxError:
            known = {}
        tree, essence = known.get((code.co_firstlineno, code.co_name), (None, None))
        if tree is not None and essence == _essence(code):
            return tree
        linecache.checkcache(code.co_filename)
    raise Unsupported(f"the source of {function.__qualname__} is missing, or has changed since it was run")
