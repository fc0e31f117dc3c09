"""Compiling with numba. Only modules that are imported on first use may import this one."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, ClassVar, TypeVar, cast

import numba

from ..base.threads import usable_cores

Function = TypeVar("Function", bound=Callable[..., Any])


class RecordWithLiterals(numba.types.Record):  # type: ignore[misc]
    """A record type that also has the fields which hold None or a string, as constants."""

    literals: ClassVar[dict[str, str | None]] = {}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first call and keep the result on disk, where some folder can be written."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True, **options)(function))


@cache
def _workers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, (os.cpu_count() or 1) - 1), "greda")


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_workers.cache_clear)


def thread_count() -> int:
    """The threads that compiled loops may use: GREDA_THREADS, or the cores open to this process."""
    asked = os.environ.get("GREDA_THREADS", "")
    return max(1, int(asked)) if asked.isdigit() else min(usable_cores(), 8)


def in_parallel(loop: Callable[..., int], threads: int, *arguments: Any) -> list[int]:
    """Call `loop(share, threads, *arguments)` for each share. Shares write to separate rows."""
    others = [_workers().submit(loop, share, threads, *arguments) for share in range(1, threads)]
    try:
        first = loop(0, threads, *arguments)
    finally:
        rest = [other.result() for other in others]
    return [first, *rest]
