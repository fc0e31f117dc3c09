"""Running the cases of a sweep: here, in processes of our own, or on the user's executor."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...framework.base.errors import GredaError
from ...framework.base.threads import usable_cores
from .pickling import ONE_THREAD, CasePickler, Outcome, attempt, failed, work

Arrivals = Generator[tuple[int, Outcome], None, None]

_NAME = "greda sweep"


def outcomes(
    function: Callable[[Any], Any], cases: Sequence[Any], executor: Any, workers: int | None
) -> Arrivals:
    """Each case's index and outcome, as they come. Closing it stops the work."""
    if workers == 1:
        yield from ((index, attempt(function, case)) for index, case in enumerate(cases))
        return
    with _one_thread_each():
        if executor is None:
            yield from _in_processes(CasePickler(function), cases, workers or _cores())
        else:
            yield from _on_executor(function, cases, executor)


def _cores() -> int:
    return 1 if multiprocessing.current_process().name == _NAME else usable_cores()


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """For threads of this process, and for the processes that it starts meanwhile."""
    before = {name: os.environ[name] for name in ONE_THREAD if name in os.environ}
    os.environ.update(ONE_THREAD)
    try:
        with threadpool_limits(1):
            yield
    finally:
        for name in ONE_THREAD:
            os.environ.pop(name, None)
        os.environ.update(before)


def _attempt_in_thread(function: Callable[[Any], Any], case: Any) -> Outcome:
    with threadpool_limits(1):  # OpenMP keeps a limit for each thread
        return attempt(function, case)


def _on_executor(function: Callable[[Any], Any], cases: Sequence[Any], executor: Any) -> Arrivals:
    distributed = sys.modules.get("distributed")  # loaded wherever there is a client
    if distributed and isinstance(executor, distributed.Client):  # it would run equal cases only once
        executor = executor.get_executor(pure=False)
    pickler = None if isinstance(executor, ThreadPoolExecutor) else CasePickler(function)
    running: dict[Future[Any], int] = {}
    try:
        for index, case in enumerate(cases):
            try:
                call = (work, *pickler.send(index, case)) if pickler else (_attempt_in_thread, function, case)
                running[executor.submit(*call)] = index
            except Exception as error:
                yield index, failed(error)
        for future in as_completed(running):
            index = running.pop(future)
            try:
                outcome = pickler.receive(index, future.result()) if pickler else future.result()
            except (Exception, CancelledError) as error:
                outcome = failed(error)
            yield index, outcome
    finally:
        for future in running:
            future.cancel()


def _serve(connection: Any, far_end: Any) -> None:
    far_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    np.random.seed()  # forked workers would all draw the same numbers
    with suppress(EOFError, BrokenPipeError):
        while (pickles := connection.recv()) is not None:
            connection.send(work(*pickles))


class _Worker:
    """A process with one case at a time, so that its death costs that case alone."""

    def __init__(self) -> None:
        # A fork starts at once with our compiled laws, but is safe only on Linux and beside no busy thread.
        others = [each for each in threading.enumerate() if not each.name.startswith("greda")]
        context: Any = multiprocessing.get_context(
            "fork" if sys.platform == "linux" and len(others) == 1 else "spawn"
        )
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, name=_NAME, args=(theirs, self.connection))
        self.index: int | None = None
        # The worker is sent all that it needs, and must not run the user's script again to find it.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            self.process.start()
        finally:
            sys.modules["__main__"] = main
            theirs.close()

    def stop(self) -> None:
        if self.index is None:
            with suppress(OSError):
                self.connection.send(None)
            self.process.join(2)
        self.process.kill()
        self.process.join()
        self.connection.close()


def _in_processes(pickler: CasePickler, cases: Sequence[Any], count: int) -> Arrivals:
    waiting = list(enumerate(cases))[::-1]
    pool: list[_Worker] = []
    try:
        while waiting or any(each.index is not None for each in pool):
            while len(pool) < min(count, len(waiting) + sum(each.index is not None for each in pool)):
                pool.append(_Worker())
            for worker in pool:
                while waiting and worker.index is None:
                    index, case = waiting.pop()
                    try:
                        pickles = pickler.send(index, case)
                    except Exception as error:
                        yield index, failed(error)
                        continue
                    worker.index = index
                    with suppress(OSError):  # a dead worker is noticed when its answer is due
                        worker.connection.send(pickles)
            busy = {each.connection: each for each in pool if each.index is not None}
            for worker in [busy[each] for each in wait(busy)] if busy else []:
                index, worker.index = worker.index or 0, None
                try:
                    outcome = pickler.receive(index, worker.connection.recv())
                except (EOFError, OSError):
                    pool.remove(worker)
                    worker.stop()
                    code = worker.process.exitcode
                    outcome = failed(
                        GredaError(f"The worker died with exit code {code}: a crash, or lack of memory.")
                    )
                yield index, outcome
    finally:
        for worker in pool:
            worker.stop()
