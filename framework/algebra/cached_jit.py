"""Compiled functions whose cache on disk can only save time. Import this on first use: it loads numba."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from traceback import walk_tb
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def helper(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function that compiled ones of the same file call. It is kept on disk as part of them."""
    return cast(Callable[Arguments, Result], numba.njit(nogil=True)(function))


def cached_jit(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function that Python calls. A full, read-only or damaged cache costs a compilation."""
    uncached = helper(function)
    try:
        cached = numba.njit(nogil=True, cache=True)(function)
    except (RuntimeError, OSError):  # no folder can be written
        return uncached

    @wraps(function)
    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        nonlocal cached
        # After a failure to write, the code is in memory, so the second attempt succeeds too.
        for _ in range(2):
            try:
                return cast(Result, cached(*arguments, **named))
            except Exception as error:
                if not _is_from_compiler(error):
                    raise  # the compiled code has run, and must not run twice
                with suppress(RuntimeError, OSError):  # this empties the index, so that it is written anew
                    numba.njit(cache=True)(function).recompile()
        cached = uncached
        return uncached(*arguments, **named)

    return call


def _is_from_compiler(error: Exception) -> bool:
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__))
    return any(name.startswith("numba.") for name in modules)
