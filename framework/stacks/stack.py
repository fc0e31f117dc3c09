"""Stacks: many like objects that receive each message once, as arrays with a leading axis."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import ConvergenceError, ModelError, shown
from ..base.spellings import is_noting
from ..base.storable import stored
from .component import INITIAL, TRIAL, Component

_FLOAT = np.dtype(float)
_pack_float = struct.Struct("d").pack

Child = TypeVar("Child", bound="Stack")

Results = dict[str, ArrayLike]
"""The named values of one object, each a number or an array."""


def merged(rows: Array, chosen: Any, others: Any) -> Any:
    """`chosen` in the masked rows and `others` elsewhere."""
    if isinstance(chosen, tuple) and others is not None:
        return type(chosen)(*(merged(rows, one, other) for one, other in zip(chosen, others)))
    if chosen is others or chosen is None or others is None:
        return chosen
    return np.where(rows.reshape(-1, *[1] * (chosen.ndim - 1)), chosen, others)


@stored("Stack", "size committed children time dt stale", stale_when_committed="_stale_when_committed")
class Stack:
    """The state of `size` like objects.

    A subclass declares its state with `declare(name=array, ...)` and the stacks that it owns with `adopt`.
    A trial **replaces** state arrays and never writes into them, so commit, revert and snapshots need no
    code in the subclass, and results can share the arrays. `stale` is true while the same trial may give
    a new answer: before the first one, and when time has moved.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.committed: dict[str, Any] = {}
        self.children: list[tuple[Stack, Array]] = []
        self.time = self.dt = 0.0
        self.stale = self._stale_when_committed = True

    def declare(self, **state: Any) -> None:
        self.committed.update(state)
        self.__dict__.update(state)

    def adopt(self, child: Child, owner: Array | None = None) -> Child:
        """Pass commit, revert and time on to `child`, whose row i belongs to our row `owner[i]`."""
        rows = np.arange(child.size) // (child.size // self.size) if owner is None else owner
        self.children.append((child, rows))
        return child

    def commit(self, rows: Array | None = None) -> None:
        """Accept the trial state of all rows, or of the masked ones."""
        state = self.__dict__
        if rows is None:
            self.committed = {name: state[name] for name in self.committed}
        else:
            self.committed = {name: merged(rows, state[name], old) for name, old in self.committed.items()}
        self.stale = self._stale_when_committed = self.stale or self.dt > 0 or rows is not None
        for child, owner in self.children:
            child.commit(None if rows is None else rows[owner])

    def revert(self, rows: Array | None = None) -> None:
        state = self.__dict__
        for name, value in self.committed.items():
            state[name] = value if rows is None else merged(rows, value, state[name])
        self.stale = self._stale_when_committed
        for child, owner in self.children:
            child.revert(None if rows is None else rows[owner])

    def set_time(self, time: float, dt: float) -> None:
        self.time, self.dt = time, dt
        self.stale = self._stale_when_committed = True
        for child, _ in self.children:
            child.set_time(time, dt)

    def get_snapshot(self) -> dict[str, object]:
        """The committed state, as nested dictionaries and lists."""
        return {"state": dict(self.committed), "children": [each.get_snapshot() for each, _ in self.children]}

    def set_snapshot(self, snapshot: dict[str, object]) -> None:
        parts: dict[str, Any] = snapshot
        self.committed = dict(parts["state"])
        self.__dict__.update(self.committed)
        self.stale = self._stale_when_committed = True
        for (child, _), saved in zip(self.children, parts["children"], strict=True):
            child.set_snapshot(saved)

    def restore_stale(self, is_stale: bool) -> None:
        """After `set_snapshot`: a yielded law, sent its strain again, picks its tangent by round-off."""
        self.stale = self._stale_when_committed = is_stale

    def get_results(self, row: int) -> Results:
        return {}


class Loop(Stack):
    """A stack that sends each message to scalar objects, one by one."""

    objects: Sequence[Any]

    def _chosen(self, rows: Array | None) -> Iterable[Any]:
        return self.objects if rows is None else (self.objects[row] for row in np.flatnonzero(rows).tolist())

    def commit(self, rows: Array | None = None) -> None:
        for each in self._chosen(rows):
            each.commit()
        super().commit(rows)

    def revert(self, rows: Array | None = None) -> None:
        for each in self._chosen(rows):
            each.revert()
        super().revert(rows)

    def set_time(self, time: float, dt: float) -> None:
        for each in self._chosen(None):
            each.set_time(time, dt)
        super().set_time(time, dt)

    def get_snapshot(self) -> dict[str, object]:
        return {**super().get_snapshot(), "objects": [each.get_snapshot() for each in self._chosen(None)]}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        for each, saved in zip(self._chosen(None), snapshot["objects"], strict=True):
            each.set_snapshot(saved)
        super().set_snapshot(snapshot)

    def get_results(self, row: int) -> Results:
        return dict(self.objects[row].get_results())

    def send_trials(
        self, objects: Sequence[Any], trials: Any, message: str, question: str, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """The answers to `question` and the tangents. Copied at once: objects may share a buffer."""
        square, name = shape * 2, type(objects[0]).__name__
        send, ask = getattr(type(objects[0]), message), getattr(type(objects[0]), question)
        if self.has_own_methods:
            send, ask = (lambda each, trial: getattr(each, message)(trial)), methodcaller(question)
        # Noting the trial here costs a fifth of what the method's wrapper does.
        bare = send.__wrapped__ if is_noting(send) else send
        forces, tangents, array = bytearray(), bytearray(), np.ndarray
        try:
            for each, trial in zip(objects, trials):
                notes = each.__dict__
                (bare if INITIAL in notes else send)(each, trial)
                notes[TRIAL] = trial
                force = ask(each)
                is_ready = type(force) is array and force.shape == shape and force.dtype is _FLOAT
                forces += force.tobytes() if is_ready else self._as_bytes(force, question, shape)
                tangent = each.get_tangent()
                is_ready = type(tangent) is array and tangent.shape == square and tangent.dtype is _FLOAT
                tangents += tangent.tobytes() if is_ready else self._as_bytes(tangent, "get_tangent", square)
        except ConvergenceError as error:
            raise error.at(len(tangents) // (_FLOAT.itemsize * math.prod(square))) from None
        return (
            require_finite(np.frombuffer(forces).reshape(-1, *shape), f"{name}.{question}()"),
            require_finite(np.frombuffer(tangents).reshape(-1, *square), f"{name}.get_tangent()"),
        )

    @cached_property
    def has_own_methods(self) -> bool:
        """Whether a message was replaced on an object and not on its class."""
        return any(not vars(each).keys().isdisjoint(each._messages) for each in self.objects)

    def _as_bytes(self, answer: object, message: str, shape: tuple[int, ...]) -> bytes:
        if isinstance(answer, float) and not shape:
            return _pack_float(answer)
        return self.checked([answer], message, shape).tobytes()

    def checked(self, answers: list[Any], message: str, shape: tuple[int, ...]) -> Array:
        return checked_answers(answers, f"{type(self.objects[0]).__name__}.{message}()", shape)


def checked_answers(answers: list[Any], source: str, shape: tuple[int, ...]) -> Array:
    """The answers of a user's method as one array; a wrong shape or a NaN is an error that names it."""
    try:
        values = np.array(answers)
    except ValueError:
        values = np.empty(0)
    if values.shape[1:] != shape or len(values) != len(answers) or values.dtype.kind not in "fiu":
        wanted = f"an array of shape {shape}" if shape else "a number"
        for answer in answers:
            given = np.asarray(answer, object)
            if given.shape != shape:
                raise ModelError(f"{source} must return {wanted}, but returned shape {given.shape}.")
            if np.array(given.tolist()).dtype.kind not in "fiu":
                raise ModelError(f"{source} must return {wanted}, but returned {shown(answer)}.")
    return require_finite(values.astype(float, copy=False), source)


def require_finite(values: Array, source: str) -> Array:
    if not np.isfinite(values).all():
        row = np.argwhere(~np.isfinite(values))[0, 0]
        raise ConvergenceError(f"{source} returned NaN or infinity.").at(row)
    return values


def like_groups(
    prototypes: Sequence[Component], index: Array, key: Callable[[Any], Any] | None = None
) -> list[tuple[list[Any], Array, Array]]:
    """Split points, given as an index into `prototypes`, into groups that can share a stack.

    Each group is its prototypes, its points' index into those, and its points' rows.
    """
    members: dict[Any, list[int]] = {}
    for position, each in enumerate(prototypes):
        members.setdefault((type(each), key(each) if key else each._stack_key()), []).append(position)
    groups = []
    for positions in members.values():
        local = np.full(len(prototypes), -1)
        local[positions] = np.arange(len(positions))
        rows = np.flatnonzero(local[index] >= 0)
        if len(rows):
            groups.append(([prototypes[position] for position in positions], local[index[rows]], rows))
    return groups


def distinct(objects: Iterable[Any]) -> tuple[list[Any], Array]:
    """The distinct objects by identity, and each given one's position among them."""
    given = list(objects)
    seen = dict(zip(map(id, given), given))
    positions = {key: position for position, key in enumerate(seen)}
    return list(seen.values()), np.array([positions[id(each)] for each in given], int)


def _as_result(value: ArrayLike) -> Array:
    try:
        return np.asarray(value)
    except ValueError:  # a list of unlike results, gathered from the parts of a part
        return np.empty(0, object)


def gathered_results(parts: Sequence[Mapping[str, ArrayLike]]) -> dict[str, Any]:
    """Results of several points by name, with a leading axis; NaN where a point has less to tell."""
    results: dict[str, Any] = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        values = {row: _as_result(part[name]) for row, part in enumerate(parts) if name in part}
        if len({value.ndim for value in values.values()}) > 1 or any(
            value.dtype.kind not in "fiub" for value in values.values()
        ):
            results[name] = [part.get(name) for part in parts]
            continue
        shape = [max(sizes) for sizes in zip(*(value.shape for value in values.values()))]
        results[name] = np.full((len(parts), *shape), np.nan)
        for row, value in values.items():
            results[name][(row, *map(slice, value.shape))] = value
    return results
