"""Recorders, which write the results of nodes or elements to a text file."""

from __future__ import annotations

import functools
import math
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from ....framework.base.arrays import Array
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_count
from .arguments import ANY, INTEGER, INTEGERS, NUMBER, PRESENT, Arguments, Reader, unsupported
from .node_responses import accelerations, displacements, mode_shape, reaction_forces, velocities
from .responses import read_response
from .stepper import Stepper

# A step this share of -dT short of the next record is due, since the time is a sum of rounded steps.
_NEARLY_DUE = 1e-5


class Recorder(ABC):
    """Writes a line a step. Its nodes or elements are looked up when it first records."""

    what: str
    own_flags: dict[str, Reader] = {}

    def __init__(self, stepper: Stepper, given: Arguments) -> None:
        self.stepper, self.model = stepper, stepper.model
        readers: dict[str, Reader] = {
            "file": ANY,
            "txt": ANY,
            "csv": ANY,
            "time": PRESENT,
            "load": PRESENT,
            "dT": NUMBER,
        }
        readers |= {"precision": INTEGER, "closeOnWrite": PRESENT, "dof": INTEGERS, **self.own_flags}
        readers |= {self.what: INTEGERS, f"{self.what}Range": Arguments.tag_range}
        self.flags, self.words = given.flags(**readers), []
        while given.remain:
            self.words.append(given.take("The response"))
            self.flags |= given.flags(**readers)
        path = next((self.flags[name] for name in ("file", "txt", "csv") if name in self.flags), None)
        if path is None or not self.words or not {self.what, f"{self.what}Range"} & self.flags.keys():
            raise ModelError(f"It needs -file or -csv, -{self.what} or -{self.what}Range, and a response.")
        self._format = f"%.{as_count(self.flags.get('precision', 6), '-precision', 1, 30)}g"
        self._due, self._is_prepared = -math.inf, False
        self.check()
        try:
            self._file = open(path, "w", encoding="ascii")  # noqa: SIM115
        except (OSError, TypeError) as error:
            raise ModelError(f"The file cannot be written: {error}") from None
        self.close = weakref.finalize(self, self._file.close)

    def chosen(self, known: Iterable[int]) -> list[int]:
        low, high = self.flags.get(f"{self.what}Range", (1, 0))
        return [*self.flags.get(self.what, ()), *sorted(tag for tag in known if low <= tag <= high)]

    @abstractmethod
    def check(self) -> None:
        """Refuse what can be refused before the model is complete."""

    @abstractmethod
    def look_up(self) -> None: ...

    @abstractmethod
    def read(self) -> list[float]: ...

    def prepare(self) -> None:
        if not self._is_prepared:
            self.look_up()
            self._is_prepared = True

    def record(self) -> None:
        time, interval = self.stepper.time, self.flags.get("dT", 0.0)
        if interval and time < self._due - _NEARLY_DUE * interval:
            return
        self._due = time + interval
        values = [time] * ("time" in self.flags or "load" in self.flags) + self.read()
        separator = "," if "csv" in self.flags else " "
        self._file.write(separator.join(self._format % each for each in values) + "\n")
        if "closeOnWrite" in self.flags:
            self.flush()

    def flush(self) -> None:
        self._file.flush()


_OF_NODES: dict[str, Callable[[Stepper], Array]] = {
    "disp": displacements,
    "vel": velocities,
    "accel": accelerations,
    "reaction": functools.partial(reaction_forces, with_inertia=False),
    "reactionIncInertia": functools.partial(reaction_forces, with_inertia=True),
}


class NodeRecorder(Recorder):
    what, own_flags = "node", {"timeSeries": INTEGERS}

    def check(self) -> None:
        words = " ".join(map(str, self.words))
        mode = words.removeprefix("eigen").strip()
        if words not in _OF_NODES and not (words.startswith("eigen") and mode.isdigit()):
            raise unsupported("response of a node", words, [*_OF_NODES, "eigen 1"])
        self._vector = _OF_NODES.get(words) or functools.partial(mode_shape, number=int(mode))
        count = len(self.flags.get("dof", ()))
        self._series = [self.model.series[tag] if tag else None for tag in self.flags.get("timeSeries", ())]
        if not count or len(self._series) not in (0, count):
            raise ModelError("It needs -dof, and with -timeSeries a tag for each DOF.")

    def look_up(self) -> None:
        joints = [self.model.joints[tag] for tag in self.chosen(self.model.joints)]
        self._places = [(joint.node, [joint.dof(each) for each in self.flags["dof"]]) for joint in joints]

    def read(self) -> list[float]:
        vector = self._vector(self.stepper)
        values = [each for place in self._places for each in self.model.read_slots(vector, *place)]
        if not self._series:
            return values
        added = [series(self.stepper.time) if series else 0.0 for series in self._series]
        return [value + more for value, more in zip(values, added * len(self._places))]


class ElementRecorder(Recorder):
    what = "ele"

    def check(self) -> None:
        for tag in self.chosen(self.model.parts):
            if tag in self.model.parts:
                read_response(self.stepper, self.model.parts[tag], Arguments("recorder", self.words))

    def look_up(self) -> None:
        parts = [self.model.parts[tag] for tag in self.chosen(self.model.parts)]
        responses = [read_response(self.stepper, part, Arguments("recorder", self.words)) for part in parts]
        self._sources = [(part.element, read, len(read())) for part, read in zip(parts, responses)]
        for element, _, count in self._sources:
            for number in self.flags.get("dof", ()):
                as_count(number, f"Each -dof of the recorder of {element}", 1, count)

    def read(self) -> list[float]:
        values: list[float] = []
        numbers = self.flags.get("dof")
        for element, read, count in self._sources:
            own = read().tolist() if element in self.model.domain.elements else [0.0] * count
            values += [own[number - 1] for number in numbers] if numbers else own
        return values
