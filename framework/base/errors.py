"""The errors that greda raises, and the wording that they share."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sized
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import NamedTuple, SupportsIndex

from .arrays import Array
from .steps_done import StepsDone

# A value whose repr is longer would push the cause of an error off the screen.
_LONGEST_QUOTE = 120
_MOST_LISTED_NAMES = 30


class GredaError(Exception):
    """Base of every error. One that ends a `run()` carries the steps done so far as `history`."""

    history: StepsDone | None = None


class ModelError(GredaError):
    """The model, or an argument, cannot be used as given."""


class SingularError(GredaError):
    """The stiffness is singular. `node` and `dof` name what moves most in the mechanism."""

    node: str | None = None
    dof: str | None = None


class Failure(NamedTuple):
    """An attempt at the step numbered `step`, or at a part of it of this `size`, that found no equilibrium.

    `norms` has the largest unbalanced force after each iteration, and `node` and `dof` say where the last
    one was. `element` raised the error, or else is the least elastic one at that DOF.
    """

    step: int
    size: float
    algorithm: str
    norms: tuple[float, ...]
    node: str | None
    dof: str | None
    element: str | None
    reason: str


class ConvergenceError(GredaError):
    """An iteration found no answer. Raised from a message, it makes the analysis cut its step."""

    failures: tuple[Failure, ...] = ()
    """Every attempt at the step that was given up."""

    element: str | None = None
    """The name of the element in which it arose."""

    row: int | None = None
    """The row of the stack that failed, while the error travels up to the element."""

    origin: int | None = None
    """The identity of that stack, if it is not the one that the error leaves."""

    def at(self, row: SupportsIndex) -> ConvergenceError:
        self.row, self.origin = int(row), None
        return self

    def within(self, owner: Array) -> ConvergenceError:
        """Restate the row as that of the parent stack."""
        return self if self.row is None else self.at(owner[self.row])


def shown(value: object) -> str:
    """How a message quotes what the user gave: its repr, or a few words if that is long."""
    text = repr(value)
    if len(text) <= _LONGEST_QUOTE:
        return text
    if isinstance(value, Sized) and not isinstance(value, str | bytes | type):
        return f"<{type(value).__name__} of {len(value)} items>"
    return " ".join(text[:_LONGEST_QUOTE].split()) + " ..."


def function_name(function: object) -> str:
    """How a message names a user's function, or any other object that can be called."""
    if isinstance(function, FunctionType | MethodType | BuiltinFunctionType):
        return function.__name__
    return type(function).__name__


def unknown(what: str, name: object, valid: Iterable[str]) -> ModelError:
    """The error for a name that is not one of `valid`."""
    names = [str(each) for each in valid]
    alike = [each for each in names if each.casefold() == str(name).strip().casefold()]
    nearest = alike or difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(names[:_MOST_LISTED_NAMES]) + (", ..." if len(names) > _MOST_LISTED_NAMES else "")
    return ModelError(f"Unknown {what} {shown(name)}.{hint} Valid names: {listed or 'none'}.")


def unanswered(receiver: object, message: str, purpose: str) -> ModelError:
    """The error for an optional message that an object, or the class of that name, lacks."""
    kind = receiver if isinstance(receiver, str) else type(receiver).__name__
    return ModelError(f"{kind} does not answer {message}(), which {purpose} needs.")
