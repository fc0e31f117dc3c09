"""Sending a function, its cases and their outcomes between processes, classes from a notebook included."""

from __future__ import annotations

import io
import marshal
import os
import pickle
import random
import traceback
from collections.abc import Callable
from types import CodeType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from ...framework.base.errors import GredaError, ModelError, function_name
from ...framework.base.warning import warn

ONE_THREAD = dict.fromkeys(
    ("GREDA_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    "1",
) | {"GREDA_PROGRESS": "0"}


class Outcome(NamedTuple):
    """A result, or an error with its traceback."""

    value: Any
    traceback: str | None = None


def failed(error: BaseException) -> Outcome:
    return Outcome(error, "".join(traceback.format_exception(error)))


def attempt(function: Callable[..., Any], *arguments: Any) -> Outcome:
    try:
        return Outcome(function(*arguments))
    except (Exception, SystemExit) as error:
        return failed(error)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the classes that travel as code, and writes the `known` ones as their numbers."""

    def __init__(self, known: list[type]) -> None:
        super().__init__(buffer := io.BytesIO())
        self.buffer, self.numbers = buffer, {id(each): number for number, each in enumerate(known)}
        self.classes: list[type] = []
        self.holds_generator = False

    def persistent_id(self, value: Any) -> int | None:
        return self.numbers.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the file's name from tracebacks
            return marshal.loads, (marshal.dumps(value),)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented:
            self.classes.append(value)
        self.holds_generator |= isinstance(value, np.random.Generator | np.random.RandomState | random.Random)
        return reduced

    def pack(self, value: Any) -> bytes:
        """Two pickles with one memo: the value, and then the classes in it."""
        self.dump(value)
        self.dump(list(self.classes))
        return self.buffer.getvalue()


def _unpack(data: bytes, known: list[type]) -> tuple[Any, list[type]]:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: Any) -> type:
            return known[int(number)]

    unpacker = Unpacker(io.BytesIO(data))
    return unpacker.load(), unpacker.load()


class CasePickler:
    """The caller's end. Classes come home as numbers: sent back as code, they would overwrite the user's."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        packer = _Packer([])
        try:
            self.function = packer.pack(function)
        except Exception as error:
            raise ModelError(
                f"The function of the sweep uses something that cannot go to another process: {error}. "
                "Make that inside the function, or give workers=1."
            ) from error
        self._classes = packer.classes
        self._known: dict[int, list[type]] = {}
        if packer.holds_generator:
            warn(
                f"The function of the sweep, {function_name(function)}, holds a random generator, so every "
                "case draws the same numbers from its copy. Draw the cases beforehand, or make each a seed."
            )

    def send(self, index: int, case: Any) -> tuple[bytes, bytes]:
        packer = _Packer(self._classes)
        data = packer.pack(case)
        self._known[index] = self._classes + packer.classes
        return self.function, data

    def receive(self, index: int, reply: tuple[bytes, str | None]) -> Outcome:
        (data, text), known = reply, self._known.pop(index)
        try:
            return Outcome(_unpack(data, known)[0], text)
        except Exception as error:
            return failed(error) if text is None else Outcome(GredaError(text.splitlines()[-1]), text)


def work(function: bytes, case: bytes) -> tuple[bytes, str | None]:
    """The worker's end. Each case gets a fresh copy of all that the function holds."""
    os.environ.update(ONE_THREAD)
    threadpool_limits(1)
    known: list[type] = []

    def call() -> Any:
        own, classes = _unpack(function, known)
        known.extend(classes)
        argument, classes = _unpack(case, known)
        known.extend(classes)
        return own(argument)

    value, text = attempt(call)
    try:
        return _Packer(known).pack(value), text
    except Exception as error:
        problem = text.splitlines()[-1] if text else f"The result cannot leave its process: {error}"
        return _Packer([]).pack(GredaError(problem)), text or failed(error).traceback
