"""Parameter and Monte Carlo studies."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Generic, Protocol, TypeVar

import attrs

from ...framework.analysis import as_callback
from ...framework.base.errors import ModelError, shown
from ...framework.base.progress import Progress, log
from ...framework.base.validation import as_count, as_items
from ...framework.base.warning import warn

Case = TypeVar("Case")
Result = TypeVar("Result")


class SweepExecutor(Protocol):
    """A `concurrent.futures` executor, or a Dask client."""

    @property
    def submit(self) -> Callable[..., object]: ...


@attrs.frozen(eq=False)
class FailedCase(Generic[Case]):
    """Stands in the place of a result. `traceback` is the text from where `error` was raised."""

    index: int
    case: Case
    error: BaseException
    traceback: str = attrs.field(repr=False)


class SweepResults(list[Result | FailedCase[Case]], Generic[Case, Result]):
    """The results in the order of the cases."""

    @property
    def failures(self) -> list[FailedCase[Case]]:
        return [each for each in self if isinstance(each, FailedCase)]


def sweep(
    function: Callable[[Case], Result],
    cases: Iterable[Case],
    executor: SweepExecutor | None = None,
    *,
    workers: int | None = None,
    progress: bool | None = None,
) -> SweepResults[Case, Result]:
    """`[function(case) for case in cases]`, on many cores or machines.

    By default it starts a process for each core, or `workers` of them; with `workers=1` it runs in this
    one. `executor` is any `concurrent.futures` executor or a Dask client. Workers use one thread each.

    A case that raises, or that kills a local worker, gives a `FailedCase` and a warning, and loses no other.
    A Ctrl-C carries the results so far as `error.results`, with None for the rest.
    """
    from .workers import outcomes

    as_callback(function, "The function of a sweep")
    cases = as_items(cases, "The cases")
    if executor is not None and (
        workers is not None or isinstance(executor, type) or not hasattr(executor, "submit")
    ):
        raise ModelError(
            f"A sweep takes either workers=, or a running executor or Dask client, not {shown(executor)}."
        )
    workers = None if workers is None else as_count(workers, "workers")
    results: SweepResults[Case, Any] = SweepResults([None] * len(cases))
    bar = Progress(progress, "sweep", len(cases), "case")
    arrivals = outcomes(function, cases, executor, workers)
    try:
        for index, (value, traceback) in arrivals:
            results[index] = value if traceback is None else FailedCase(index, cases[index], value, traceback)
            log.info(
                "Case %d of the sweep %s",
                index,
                "is done" if traceback is None else f"failed: {shown(value)}",
            )
            bar.count()
    except KeyboardInterrupt as interrupt:
        interrupt.results = results  # type: ignore[attr-defined]
        raise
    finally:
        arrivals.close()
        bar.close()
    if failures := results.failures:
        first = failures[0]
        warn(
            f"{len(failures)} of {len(cases)} cases failed, and a FailedCase stands in the place of each. "
            f"The first, {shown(first.case)}, is case {first.index}: {type(first.error).__name__}: "
            f"{first.error}"
        )
    return results
