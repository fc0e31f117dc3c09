"""Reading evenly sampled records: PEER AT2 files, and text or CSV files as people save them."""

from __future__ import annotations

import codecs
import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import ModelError

# Two time steps are the same if they differ by less than this share, since files round them.
_SAME_STEP = 1e-3

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = {0x2212: "-", 0xA0: " ", 0x202F: " ", 0x1A: None, 0xFEFF: None, 0x200B: None}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
_NO_VALUE = r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|#n/a|#\w+[!?]|#div/0!|\*+|-|\?"
_HEADERS = (
    r"npts\s*[=:]\s*(?P<count>\d+)",
    r"\bdt\s*[=:]\s*(?P<dt>[\d.,]*\d(?:[ed][-+]?\d+)?)(?![\d.,]*\s*ms)",
    r"^\W*?(?P<count>\d+)[\s,;]+(?P<dt>[\d.,]*\d(?:[ed][-+]?\d+)?)\W+npts\W+dt",
)


class Samples(NamedTuple):
    values: Array
    dt: float
    start: float


class _Row(NamedTuple):
    line: int
    numbers: list[str]


def _decoded(data: bytes) -> str:
    """Numbers are ASCII in every code page, so a title in the wrong one does no harm."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return data.decode(encoding, "replace").translate(_TYPOGRAPHY)


def _cells(line: str, decimal: str) -> list[str]:
    line = re.sub(r"\"\s*,|,\s*\"", ";", line.partition(" #")[0] if '"' not in line and "." in line else line)
    has_own_separator = decimal == "," or re.search(r";|\||[^,\s]\s*\t\s*[^,\s]", line)
    separators = r"[\s;|\"']+" if has_own_separator else r"[\s,\"']+"
    return [cell for cell in re.split(separators, line.lower()) if cell.strip(",")]


def _numbers(line: str, decimal: str) -> list[str] | None:
    """The numbers of a line in Python's spelling, or None if it holds anything else."""
    numbers = []
    for cell in _cells(line, decimal):
        cell = cell.strip(",") if decimal == "." else cell.rstrip(",").translate({44: ".", 46: ","})
        # Fortran's fixed fields run together at a minus sign, and drop the E of a long exponent.
        for part in re.split(r"(?<=\d)(?=-\d*\.)", cell):
            part = re.sub(r"(\.\d+)([-+]\d{2,3})$", r"\1e\2", part)
            if not re.fullmatch(_NUMBER, part):
                return None
            numbers.append(part.replace("d", "e"))
    return numbers


class RecordFile:
    """`decimal` is "." or ",", or None to tell from the file. The first `skip` lines are never data."""

    def __init__(self, path: Path, decimal: str | None, skip: int) -> None:
        self.path = path
        try:
            text = _decoded(path.read_bytes())
        except OSError as error:
            raise ModelError(f"The record {str(path)!r} cannot be read: {error.strerror}.") from None
        self.lines = dict(enumerate(re.split(r"\r*\n|\r", text), 1))
        if "\0" in text.rstrip("\0"):
            raise ModelError(f"{path} is no text file. Save a spreadsheet as CSV, and unpack an archive.")
        open_lines = {number: line.strip("\0") for number, line in self.lines.items() if number > skip}
        self.decimal = decimal or self._find_decimal(open_lines)
        parsed = {number: _numbers(line, self.decimal) for number, line in open_lines.items()}
        self.rows = [_Row(number, numbers) for number, numbers in parsed.items() if numbers]
        if not self.rows:
            raise ModelError(
                f"{path} has no line of numbers alone. It must be an AT2 file or columns of numbers, "
                "with no column of text."
            )
        self.header = self._read_header()
        for number in (number for number, numbers in parsed.items() if numbers is None):
            self._require_no_data(number)

    def fault(self, line: int, message: str) -> ModelError:
        return ModelError(f"{self.path}, line {line}: {message} It reads {self.lines[line].strip()[:80]!r}.")

    def _find_decimal(self, lines: dict[int, str]) -> str:
        data = {n: line for n, line in lines.items() if _numbers(line, ".") or _numbers(line, ",")}
        commas = {n: line for n, line in data.items() if re.search(r"\d,\d", line)}
        if not commas or sum("." in line for line in data.values()) >= len(commas):
            return "."
        pairs = [
            re.fullmatch(r"\s*([-+]?\d+),\d+\s*", line) or re.fullmatch(r"\s*(\d+),-\d+\s*", line)
            for line in data.values()
        ]
        if all(pairs) and (np.diff([int(pair[1]) for pair in pairs if pair]) > 0).all():
            raise self.fault(
                min(commas), 'The comma may part two columns or mark decimals. Give decimal="." or ",".'
            )
        return "," if all(_numbers(line, ",") for line in commas.values()) else "."

    def _read_header(self) -> dict[str, tuple[int, float]]:
        """The count and the time step that the titles state, each with its line."""
        header = {}
        for number in range(1, self.rows[0].line):
            line = self.lines[number].lower()
            if re.search(r"(velocity|displacement) time (series|history) in units", line):
                raise self.fault(number, "This record holds no accelerations. Use the AT2 file.")
            for match in filter(None, (re.search(pattern, line) for pattern in _HEADERS)):
                for name, text in match.groupdict().items():
                    numbers = _numbers(text.replace(",", "."), ".")
                    if not numbers or not float(numbers[0]) > 0:
                        raise self.fault(number, f"The {name} must be a positive number.")
                    header[name] = (number, float(numbers[0]))
        return header

    def _require_no_data(self, number: int) -> None:
        """A title, comment or footer may be passed over, but a damaged row may not."""
        line, cells = self.lines[number].strip(), _cells(self.lines[number], self.decimal)
        width = len(self.rows[0].numbers)
        is_missing = len(cells) == width and all(re.fullmatch(_NO_VALUE, cell) for cell in cells)
        if line.startswith(("#", "%", "//", "!")) and not re.fullmatch(_NO_VALUE, cells[0]):
            return
        starts_as_number = bool(re.match(r"[-+<>]?[.,]?\d", cells[0]))
        if number < self.rows[0].line:
            has_number = starts_as_number or bool(re.fullmatch(r"[-+]?\d*[.,]\d[-+\ded]*", cells[-1]))
            is_like_data = has_number and width <= len(cells) <= width + (not starts_as_number)
            is_like_data = is_like_data and not self.header
            if number == self.rows[0].line - 1 and (is_like_data or (is_missing and cells[0][0] not in "-*")):
                raise self.fault(
                    number, f"This looks like a damaged row. If it is a title, give skip={number}."
                )
        elif number < self.rows[-1].line or starts_as_number or (is_missing and cells[0][0] != "*"):
            raise self.fault(number, f"This is no row of numbers with {self.decimal!r} as the decimal mark.")

    def read(self, dt: float | None, column: int | None) -> Samples:
        """`column` counts from 0, which is the time."""
        rows, (count_line, count) = self.rows, self.header.get("count", (0, 0))
        width, start = len(rows[0].numbers), 0.0
        steps = [self.header["dt"]] if "dt" in self.header else []
        if count and column is None and not (width > 1 and len(rows) == count):
            values = [(row.line, number) for row in rows for number in row.numbers]
        else:
            self._require_columns(width, column)
            values = [(row.line, row.numbers[width - 1 if column is None else column]) for row in rows]
            if width > 1 and len(rows) > 1:
                start = float(rows[0].numbers[0])
                steps.insert(0, (rows[1].line, self._even_step()))
        if count and count != len(values):
            raise self.fault(count_line, f"The header counts {count:.0f} values, but {len(values)} follow.")
        if len(values) < 2:
            raise self.fault(rows[0].line, "A record needs at least two samples.")
        for line, _ in (each for each in values if not np.isfinite(float(each[1]))):
            raise self.fault(line, "A value is too large.")
        if dt is None and not steps:
            raise ModelError(f"{self.path} has one column and states no time step. Give dt=.")
        dt = dt or steps[-1][1]
        for line, step in steps:
            if abs(step - dt) > _SAME_STEP * dt:
                raise self.fault(line, f"The time step here is {step:g}, but dt is given as {dt:g}.")
        samples = np.array([float(number) for _, number in values])
        if width == 1 and len(samples) > 3 and np.allclose(np.diff(samples), dt, _SAME_STEP, 0):
            raise self.fault(rows[0].line, "The only column holds times, and no accelerations.")
        return Samples(samples, dt, start)

    def _require_columns(self, width: int, column: int | None) -> None:
        first = self.rows[0]
        for row in (row for row in self.rows if len(row.numbers) != width):
            advice = f"If line {first.line} is a title, give skip={first.line}. " * (row is self.rows[1])
            raise self.fault(
                row.line,
                f"{len(row.numbers)} numbers stand here, but {width} in line {first.line}. {advice}"
                "Several samples to a line need a header such as 'NPTS= 2000, DT= 0.02'.",
            )
        if (column is None and width > 2) or (column is not None and column >= width):
            raise self.fault(
                first.line,
                f"There are {width} columns. With the time in column 0, choose another by column=.",
            )
        if width == 1 and first.numbers[0] == str(len(self.rows) - 1):
            raise self.fault(
                first.line, f"This may be the count of the samples. If so, give skip={first.line}."
            )

    def _even_step(self) -> float:
        """Times may be off by their last printed digit, as long as that is small beside the step."""
        times = np.array([float(row.numbers[0]) for row in self.rows])
        steps, mean = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
        digit = 10.0 ** min(int(Decimal(row.numbers[0]).as_tuple().exponent) for row in self.rows)
        slack = max(5e-3 * abs(mean), 0.999 * digit * (digit <= 0.21 * mean))
        drift = np.abs(times - times[0] - mean * np.arange(len(times)))
        if mean > 0 and np.abs(steps - mean).max() <= slack and drift.max() <= 1.01 * slack:
            return float(f"{mean:.12g}")
        usual = float(np.sort(steps)[(len(steps) - 1) // 2])
        odd = np.flatnonzero((np.abs(steps - usual) > slack) | (steps <= 0))
        place = int(odd[0]) if len(odd) else max(int(drift.argmax()), 1) - 1
        raise self.fault(
            self.rows[place + 1].line,
            f"The first column is the time and must rise evenly, but this step is {steps[place]:g} and "
            f"the usual one {usual:g}. For uneven times, give GroundMotion a TimeTable(times, values).",
        )
