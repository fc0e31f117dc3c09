"""The threads that share a large range of rows, or a large factorisation."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from ..base.threads import usable_cores
from .links import is_compiling_on

# Rows differ in their cost, so each thread comes back for more this many times.
_SHARES_PER_THREAD = 4
# A message is timed this often with threads and without, in turn.
_TRIES = 4


@cache
def _workers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, (os.cpu_count() or 1) - 1), "greda")


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_workers.cache_clear)


def thread_count() -> int:
    """The threads that compiled loops may use: GREDA_THREADS, or the cores open to this process."""
    asked = os.environ.get("GREDA_THREADS", "")
    return max(1, int(asked)) if asked.isdigit() else min(usable_cores(), 8)


def in_parallel(message: Callable[[int, int], None], size: int, threads: int) -> None:
    """Send a message to all rows. The error of the first row that fails is raised, as on one thread."""
    step = size if threads == 1 else -(-size // (threads * _SHARES_PER_THREAD))
    starts = iter(range(0, size, step))
    errors: dict[int, Exception] = {}

    def work() -> None:
        for start in starts:
            try:
                message(start, min(start + step, size))
            except Exception as error:
                errors[start] = error

    others = [_workers().submit(work) for _ in range(1, threads)]
    try:
        work()
    finally:
        for other in others:
            if not other.cancel():
                other.result()
    if errors:
        raise errors[min(errors)]


class Sharing:
    """Sends a message on threads if that has proved quicker. The results are the same either way."""

    def __init__(self) -> None:
        self._seconds: list[float] = []

    def send(self, message: Callable[[int, int], None], size: int) -> bool:
        """Returns False once threads are known to be of no use."""
        threads, seconds = thread_count() if is_compiling_on() else 1, self._seconds
        if len(seconds) == 2 * _TRIES:
            in_parallel(message, size, threads)
            return True
        start = time.perf_counter()
        in_parallel(message, size, threads if len(seconds) % 2 else 1)
        seconds.append(time.perf_counter() - start)
        is_judged = len(seconds) == 2 * _TRIES
        return threads > 1 and not (is_judged and min(seconds[1::2]) > min(seconds[::2]))
