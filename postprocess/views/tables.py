"""Results as tables: text, HTML, CSV and DataFrames."""

from __future__ import annotations

import csv
import html
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, overload

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.resultants import SectionForces
from ...framework.base.validation import as_choice
from ...framework.results.layout import Layout
from ...framework.results.state import State
from ..storage.files import PathArgument, write_whole
from ..storage.outcomes import Result, states_and_values
from .curves import chains_of, has_diagram
from .summary import is_mechanism

if TYPE_CHECKING:
    from pandas import DataFrame

Cell = float | str | None
Row = Mapping[str, Cell]
# A column holds text if it is one of these, and else numbers. Either may have gaps of None.
_NameColumn = Literal["node", "member", "element", "quantity", "status", "kind"]

# A number below this share of the largest in its column is round-off, and is shown as zero.
_ROUND_OFF = 1e-11
# A force below this share of the largest reaction is round-off, and no sign of a support.
_NO_REACTION = 1e-9
_FORMULA_SIGNS = ("=", "+", "-", "@")


def _as_text(cell: Cell) -> Cell:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe leads it."""
    is_risky = isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_SIGNS) or cell[:1] in ("\t", "\r")
    )
    return f"'{cell}" if is_risky else cell


@attrs.frozen(eq=False, repr=False)
class ResultTable:
    """`rows` of numbers and names under `columns`, with None where a value does not exist."""

    columns: tuple[str, ...]
    rows: list[tuple[Cell, ...]]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> ResultTable:
        columns = tuple(dict.fromkeys(name for row in rows for name in row))
        return cls(columns, [tuple(row.get(name) for name in columns) for row in rows])

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, column: _NameColumn) -> list[str]: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, column: str) -> list[float]: ...
    def __getitem__(self, column: str) -> Sequence[Cell]:
        place = self.columns.index(as_choice(column, "column", self.columns))
        return [row[place] for row in self.rows]

    def to_csv(self, path: PathArgument, *, overwrite: bool = False) -> None:
        """UTF-8 with a byte-order mark, by which spreadsheets know it, and numbers in full precision."""
        text = io.StringIO()
        csv.writer(text).writerows([_as_text(cell) for cell in row] for row in (self.columns, *self.rows))
        write_whole(path, text.getvalue().encode("utf-8-sig", "backslashreplace"), overwrite)

    def to_dataframe(self) -> DataFrame:
        try:
            import pandas
        except ImportError:
            raise ModelError(
                'A DataFrame needs pandas. Install it with: pip install "greda[tables]"'
            ) from None
        return pandas.DataFrame(self.rows, columns=list(self.columns))

    def _cells(self, most: int) -> list[list[str]]:
        """For reading: six digits, and zero for what is round-off beside the rest of its column."""
        floors = [
            _ROUND_OFF * max((abs(c) for c in own if isinstance(c, float) and c < np.inf), default=0)
            for own in zip(*self.rows)
        ]
        return [
            [
                f"{c * (abs(c) > floor) + 0.0:.6g}" if isinstance(c, float) else "" if c is None else str(c)
                for c, floor in zip(row, floors)
            ]
            for row in self.rows[:most]
        ]

    def _rest(self, most: int) -> str:
        return f"... and {len(self) - most} more rows" * (len(self) > most)

    def to_html(self, most: int = 20) -> str:
        """At most `most` rows."""
        lines = [("th", self.columns), *(("td", row) for row in self._cells(most))]
        rows = "".join(
            f"<tr>{''.join(f'<{tag}>{html.escape(c)}</{tag}>' for c in row)}</tr>" for tag, row in lines
        )
        return f"<table>{rows}</table>" + f"<p>{self._rest(most)}</p>" * (len(self) > most)

    def _repr_html_(self) -> str:
        return self.to_html()

    def __repr__(self) -> str:
        lines = [list(self.columns), *self._cells(20)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        text = "\n".join(["  ".join(map(str.rjust, line, widths)) for line in lines] + [self._rest(20)])
        return text.rstrip() or "(no rows)"


def _nodal(state: State, key: str, chosen: Array | None = None) -> Iterator[Row]:
    if key not in state.data:
        raise ModelError(f"This State has no {key}: the analysis that made it does not find one.")
    layout = state.layout
    values, used = layout.by_node(state.data[key]).tolist(), np.flatnonzero((layout.slots >= 0).any(axis=0))
    for row in range(len(values)) if chosen is None else chosen:
        own = {layout.dof_names[c]: values[row][c] if layout.slots[row, c] >= 0 else None for c in used}
        yield {"node": layout.node_names[row], **own}


def _reactions(state: State) -> Iterator[Row]:
    """Inclined and spring supports show only by their force."""
    layout, sizes = state.layout, np.abs(state.data["reaction"])
    acts = layout.by_node(layout.supported | (sizes > _NO_REACTION * sizes.max())).any(axis=1)
    return _nodal(state, "reaction", np.flatnonzero(acts))


def resultants_in(layout: Layout) -> tuple[str, ...]:
    warps = (layout.slots[:, [name.startswith("warp") for name in layout.dof_names]] >= 0).any()
    return {1: ("N",), 2: ("N", "Vy", "Mz"), 3: SectionForces._fields[: 6 + warps]}[layout.ndim]


def _members(state: State) -> list[str]:
    return [name for name, chain in chains_of(state.layout).items() if has_diagram(state, chain[0])]


def _section_forces(state: State) -> Iterator[Row]:
    for name in _members(state):
        places = np.linspace(0, state.diagram(name).length, 3)
        forces = state.section_forces(name, places)._asdict()
        for at, x in enumerate(places.tolist()):
            yield {"member": name, "x": x, **{n: float(forces[n][at]) for n in resultants_in(state.layout)}}


def _extremes(state: State) -> Iterator[Row]:
    for name in _members(state):
        for quantity in resultants_in(state.layout):
            found = state.extremes(name, quantity)._asdict()
            yield {"member": name, "quantity": quantity} | {key: float(each) for key, each in found.items()}


def _hinges(state: State) -> Iterator[Row]:
    for number, hinge in enumerate(state.hinges, 1):
        place: Row = {"number": number, "element": hinge.element, "x": hinge.x, "node": hinge.node}
        forces = {name: getattr(hinge.forces, name) for name in resultants_in(state.layout)}
        yield {**place, **forces, "rotation": hinge.rotation, "status": hinge.status}


TABLES: dict[str, Callable[[State], Iterable[Row]]] = {
    "disp": lambda state: _nodal(state, "disp"),
    "velocity": lambda state: _nodal(state, "velocity"),
    "acceleration": lambda state: _nodal(state, "acceleration"),
    "reaction": _reactions,
    "section_forces": _section_forces,
    "extremes": _extremes,
    "hinges": _hinges,
    "events": lambda state: (each._asdict() for each in state.events),
}


def value_table(values: Mapping[str, Array], prefix: str = "") -> ResultTable:
    """The columns among a result's values: those of its modes, or with a prefix such as "hinges/"."""
    own = {
        name.removeprefix(prefix).replace("/", " "): each.tolist()
        for name, each in values.items()
        if np.ndim(each) == 1
        and each.dtype.kind != "c"
        and name.startswith(prefix)
        and (prefix or not name.startswith("hinges"))
    }
    own = {name: each for name, each in own.items() if any(each) or " " not in name}
    return ResultTable.of(
        [{"number": n, **dict(zip(own, row))} for n, row in enumerate(zip(*own.values()), 1)]
    )


def tabulate(results: Result, what: str = "disp") -> ResultTable:
    """A table of a State, or of every State of a History or of a direct analysis's result.

    `what` is "disp", "velocity", "acceleration" or "reaction" by node; "section_forces" at the ends and the
    middle of each member; their "extremes"; "hinges" or "events".
    """
    rows_of, (states, values) = TABLES[as_choice(what, "table", TABLES)], states_and_values(results)
    if what == "hinges" and is_mechanism(values):
        return value_table(values, "hinges/")
    if isinstance(results, State):
        return ResultTable.of(list(rows_of(results)))
    return ResultTable.of(
        [
            {"step": step, "load_factor": state.load_factor, "time": state.time, **row}
            for step, state in enumerate(states, 1)
            for row in rows_of(state)
        ]
    )
