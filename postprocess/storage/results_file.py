"""Writing results to HDF5 as an analysis runs."""

from __future__ import annotations

import itertools
import secrets
import time
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_count, as_instance, as_non_negative
from ...framework.results.layout import Layout
from ...framework.results.state import State
from .files import PathArgument, as_path
from .hdf import RESULTS, changing, creating, put, put_attributes
from .outcomes import Result, states_and_values
from .result_format import arrays_of, extend_segment, path_of, shorten_segment, start_segment, write_layout
from .stored import Reader, RunEntry, Segment, StoredHistory

_BUFFER_BYTES, _BUFFER_ARRAYS = 2**23, 20_000

SegmentKey = tuple[Layout, str, list[tuple[str, tuple[int, ...], np.dtype]]]
"""What the steps of one segment share."""


class ResultsFile(StoredHistory):
    """A History that lives in an HDF5 file: `analysis.run(steps=100, history=ResultsFile("push.h5"))`.

    Steps reach the file every `flush_seconds` and when a run ends, so there is nothing to close, and
    memory stays constant. A killed process loses only the steps since the last flush. An existing file is
    replaced only with `overwrite`; `resume_at=n` keeps its first n steps and goes on after them.
    """

    def __init__(
        self,
        path: PathArgument,
        *,
        overwrite: bool = False,
        resume_at: int | None = None,
        flush_seconds: float = 2.0,
    ) -> None:
        super().__init__(Reader(as_path(path)))
        self.flush_seconds = as_non_negative(flush_seconds, "flush_seconds")
        self._waiting: list[tuple[SegmentKey, dict[str, Array]]] = []
        self._key: SegmentKey | None = None
        self._bytes, self._flushed = 0, time.monotonic()
        if resume_at is None:
            with creating(as_path(path), RESULTS, as_instance(overwrite, "overwrite", bool)) as file:
                put_attributes(file, identity=secrets.token_hex(8))
                for name in ("layouts", "segments", "runs"):
                    file.create_group(name)
                self._reader.read_contents(file)
        else:
            self._resume(resume_at)

    def _resume(self, steps: int) -> None:
        reader = self._reader
        reader.read(reader.read_contents)
        steps = as_count(steps, f"resume_at, for the {reader.steps} steps of {self.path},", 0, reader.steps)
        with changing(self.path, "It is unchanged.") as file:
            for number, segment in enumerate(reader.segments):
                if segment.start >= steps:
                    del file[f"segments/{number}"]
                elif segment.start + file[f"segments/{number}"].attrs["steps"] > steps:
                    shorten_segment(file[f"segments/{number}"], steps - segment.start)
            for number, run in enumerate(reader.runs):
                if run.start > steps:
                    del file[f"runs/{number}"]
            if steps < reader.steps:
                put_attributes(file, identity=secrets.token_hex(8))
            reader.read_contents(file)

    def __len__(self) -> int:
        return self._reader.steps + len(self._waiting)

    def append(self, state: State) -> None:
        arrays = arrays_of(as_instance(state, "What is added to a History", State))
        shapes = [(key, each.shape, each.dtype) for key, each in arrays.items()]
        shared = (state.layout, type(state).__name__, shapes)
        self._waiting.append(
            (self._waiting[-1][0] if self._waiting and self._waiting[-1][0] == shared else shared, arrays)
        )
        self._bytes += sum(each.nbytes for each in arrays.values())
        is_large = self._bytes > _BUFFER_BYTES or len(self._waiting) * len(arrays) > _BUFFER_ARRAYS
        if is_large or time.monotonic() - self._flushed >= self.flush_seconds:
            self.flush()

    def flush(self) -> None:
        """Bring the waiting steps to the file, all or none. After an error they wait for the next flush."""
        if not self._waiting:
            return
        reader, last = self._reader, self._key
        segments, steps = list(reader.segments), reader.steps
        with changing(self.path, f"The file keeps the {steps} steps written so far.") as file:
            reader.require_same(file)
            for shared, alike in itertools.groupby(self._waiting, lambda each: each[0]):
                batch = [arrays for _, arrays in alike]
                if shared != last:
                    layout = segments[-1].layout if last and last[0] is shared[0] else len(file["layouts"])
                    if layout == len(file["layouts"]):
                        write_layout(file.create_group(f"layouts/{layout}"), shared[0])
                    start_segment(file.create_group(f"segments/{len(segments)}"), layout, shared[1], batch)
                    segments.append(Segment(steps, layout, shared[1], dict.fromkeys(batch[0])))
                group = file[f"segments/{len(segments) - 1}"]
                # A flush that was interrupted just after its commit has left these steps there already.
                if group.attrs["steps"] != steps - segments[-1].start:
                    shorten_segment(group, steps - segments[-1].start)
                extend_segment(group, batch)
                last, steps = shared, steps + len(batch)
        reader.segments, reader.steps, self._key, self._waiting = segments, steps, last, []
        self._bytes, self._flushed = 0, time.monotonic()

    def begin(self, name: str, kind: str = "", **values: Any) -> Self:
        """Start a named run: the steps from here on belong to it. `values` are stored with it."""
        if as_instance(name, "The name of a run", str) in self.runs:
            raise ModelError(f"{self.path} has a run named {shown(name)} already.")
        with changing(self.path, f"The file keeps the {len(self)} steps written so far.") as file:
            self._reader.require_same(file)
            group = file.create_group(f"runs/{len(self._reader.runs)}")
            put_attributes(group, name=name, kind=kind, start=len(self))
            put(group, "keys", np.array(list(values), str))
            for key, value in values.items():
                put(group, f"values/{path_of(key)}", value)
        self._reader.runs.append(RunEntry(name, kind, len(self), values))
        return self

    def add(self, name: str, result: Result, kind: str = "") -> None:
        """Store a State, a History or the result of a direct analysis as a named run."""
        states, values = states_and_values(result)
        self.begin(name, kind, **values)
        for state in states:
            self.append(state)
        self.flush()


def save(
    path: PathArgument, result: Result | Mapping[str, Result], *, overwrite: bool = False
) -> ResultsFile:
    """Store a State, a History, the result of a direct analysis, or a mapping of names to those."""
    results = result if isinstance(result, Mapping) else {as_path(path).stem: result}
    for each in results.values():
        states_and_values(each)  # refused before the file is made
        if isinstance(each, StoredHistory) and each.path.resolve() == as_path(path).resolve():
            raise ModelError(f"These results are read from {path}, so they cannot replace it.")
    file = ResultsFile(path, overwrite=overwrite)
    for name, each in results.items():
        file.add(name, each)
    return file
