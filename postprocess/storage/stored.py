"""Reading a results file, lazily."""

from __future__ import annotations

import bisect
import math
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsIndex, TypeVar, overload

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, unknown
from ...framework.results.history import History
from ...framework.results.layout import Layout
from ...framework.results.state import State
from .classes import descendants
from .files import FileError, PathArgument, as_path, explained
from .hdf import RESULTS, attribute, child, get, numbered, reading, usual_form
from .result_format import path_of, read_layout

if TYPE_CHECKING:
    from h5py import File

_BLOCK_BYTES, _CACHE_BYTES = 2**20, 2**25
Answer = TypeVar("Answer")


class Segment(NamedTuple):
    """Steps from `start` on that share a layout, a class of State and the shapes of their arrays."""

    start: int
    layout: int
    kind: str
    keys: dict[str, None]


class RunEntry(NamedTuple):
    name: str
    kind: str
    start: int
    values: dict[str, Array]


class Reader:
    """The contents of a file. It opens the file for each block that it reads, and holds no handle."""

    def __init__(self, path: Path) -> None:
        self.path, self.identity = path.absolute(), ""
        self.segments: list[Segment] = []
        self.runs: list[RunEntry] = []
        self.steps = 0
        self._layouts: dict[int, Layout] = {}
        self._blocks: dict[tuple[int, str], tuple[int, Array]] = {}

    def require_same(self, file: File) -> None:
        if self.identity not in ("", attribute(file, "identity")):
            raise FileError(f"{self.path} has been replaced since it was opened. Load it again.")

    def read(self, action: Callable[[File], Answer]) -> Answer:
        """A read that fails while a running analysis changes the file is tried again."""

        def stamp() -> tuple[int, int]:
            with explained(self.path, "read"):
                status = os.stat(self.path)
            return status.st_mtime_ns, status.st_size

        for attempts_left in range(5, -1, -1):
            before = stamp()
            try:
                with reading(self.path, RESULTS) as file:
                    self.require_same(file)
                    return action(file)
            except FileError:
                if not attempts_left or stamp() == before:
                    raise
        raise AssertionError

    def read_contents(self, file: File) -> None:
        self.identity, self.segments, self.steps, self._blocks = attribute(file, "identity"), [], 0, {}
        for each in numbered(child(file, "segments")):
            keys, steps = dict.fromkeys(get(each, "keys").tolist()), attribute(each, "steps")
            if steps != len(child(each, "data/disp")):
                raise ValueError("a segment miscounts its steps")
            self.segments.append(
                Segment(self.steps, attribute(each, "layout"), attribute(each, "kind"), keys)
            )
            self.steps += steps
        self.runs = [
            RunEntry(
                attribute(each, "name"),
                attribute(each, "kind"),
                min(max(int(attribute(each, "start")), 0), self.steps),
                {key: get(each, f"values/{path_of(key)}")[()] for key in get(each, "keys").tolist()},
            )
            for each in numbered(child(file, "runs"))
        ]

    def state(self, step: int) -> State:
        number = bisect.bisect_right(self.segments, step, key=lambda each: each.start) - 1
        start, layout, name, _ = self.segments[number]
        if layout not in self._layouts:
            self._layouts = {layout: self.read(lambda file: read_layout(child(file, f"layouts/{layout}")))}
        kind = (
            State
            if name == "State"
            else {each.__name__: each for each in descendants(State)}.get(name, State)
        )
        return kind(self._layouts[layout], StepData(self, number, step - start))

    def value(self, segment: int, key: str, row: int) -> Any:
        def read_block(file: File) -> tuple[int, Array]:
            dataset = child(file, f"segments/{segment}/data/{path_of(key)}")
            if row >= len(dataset):
                raise ValueError(f"{key} lacks steps")
            rows = max(1, _BLOCK_BYTES // max(1, math.prod(dataset.shape[1:]) * dataset.dtype.itemsize))
            return row - row % rows, usual_form(dataset[row - row % rows : row - row % rows + rows])

        first, block = self._blocks.get((segment, key), (0, ()))
        if not first <= row < first + len(block):
            if sum(each.nbytes for _, each in self._blocks.values()) > _CACHE_BYTES:
                self._blocks = {}
            first, block = self._blocks[segment, key] = self.read(read_block)
        return block[row - first]


class StepData(Mapping[str, Any]):
    def __init__(self, reader: Reader, segment: int, row: int) -> None:
        self.reader, self.segment, self.row = reader, segment, row
        self.names = reader.segments[segment].keys

    def __getitem__(self, key: str) -> Any:
        if key not in self.names:
            raise KeyError(key)
        return self.reader.value(self.segment, key, self.row)

    def __contains__(self, key: object) -> bool:
        return key in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


class StoredHistory(History):
    """Steps of a results file, read when they are asked for.

    A file may hold several named `runs`, such as the analyses of a model file. Each has the `kind` of its
    analysis, and `values` that belong to no one step, such as buckling factors.
    """

    def __init__(self, reader: Reader, steps: range | None = None, run: RunEntry | None = None) -> None:
        self._reader, self._steps = reader, steps
        self.name, self.kind, _, self.values = run or RunEntry(reader.path.stem, "", 0, {})

    @property
    def path(self) -> Path:
        return self._reader.path

    @property
    def runs(self) -> dict[str, StoredHistory]:
        self.flush()
        entries = self._reader.runs if self._steps is None else []
        ends = [*(each.start for each in entries[1:]), self._reader.steps]
        return {
            each.name: StoredHistory(self._reader, range(each.start, end), each)
            for each, end in zip(entries, ends)
        }

    def append(self, state: State) -> None:
        raise ModelError("Loaded results cannot grow. Open them with ResultsFile(path, resume_at=steps).")

    def __len__(self) -> int:
        return self._reader.steps if self._steps is None else len(self._steps)

    @overload
    def __getitem__(self, index: SupportsIndex) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> StoredHistory: ...
    def __getitem__(self, index: SupportsIndex | slice) -> State | StoredHistory:
        chosen = (range(len(self)) if self._steps is None else self._steps)[index]
        self.flush()
        return (
            StoredHistory(self._reader, chosen) if isinstance(chosen, range) else self._reader.state(chosen)
        )

    def __repr__(self) -> str:
        return f"<History of {len(self)} states in {self.path.name}>"


def load(path: PathArgument, run: str | None = None) -> StoredHistory:
    """The History in a results file: all its steps, or those of the named run. Query it by name."""
    reader = Reader(as_path(path))
    reader.read(reader.read_contents)
    is_one_run = len(reader.runs) == 1 and reader.runs[0].start == 0
    whole = StoredHistory(reader, None, reader.runs[0] if is_one_run else None)
    if run is not None and run not in whole.runs:
        raise unknown(f"run in {path}:", run, whole.runs)
    return whole if run is None else whole.runs[run]
