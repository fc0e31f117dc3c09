"""BLAS threads. NumPy and SciPy each bring a pool, and on small arrays the two only fight."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the pools are listed)

_lock = Lock()
_original: list[int] = []
_holders: list[None] = []


@cache
def _pools() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set(counts: list[int]) -> None:
    for pool, count in zip(_pools(), counts):
        pool.set_num_threads(count)


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the process's, so it lasts until the last analysis in any thread lets go."""
    with _lock:
        if not _holders:
            _original[:] = [pool.num_threads for pool in _pools()]
            _set([1] * len(_original))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _set(_original)


def usable_cores() -> int:
    """The cores that are open to this process."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
