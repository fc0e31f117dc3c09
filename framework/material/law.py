"""Materials written as one function, whose bookkeeping the framework does."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Container, Hashable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import ModelError, shown
from ..base.storable import stored
from ..base.validation import is_number
from ..kernels.fields import PLAIN, as_internal, internal_variables
from ..kernels.links import is_compiling_on
from ..stacks.clock import CLOCK_NAMES, own_clock_names, require_unwritten
from ..stacks.component import attributes_of, overridden_messages
from ..stacks.response import ResponseLoop, ResponseStack
from .material import Material


@stored("MaterialLaw", "committed_strain")
class MaterialLaw(Material):
    """A material given by `respond(strain) -> (stress, tangent)`.

    Fields declared with `internal` are its state; all others are parameters, which `respond` must not
    change. It may read `self.time`, `self.dt` and `self.committed_strain`. Inside a model it is compiled
    as it stands. To step through it in a debugger, set `compiled = False` on the class, or the
    environment variable GREDA_COMPILE=0 for every law.
    """

    compiled: ClassVar[bool] = True
    committed_strain: float = 0.0

    _fields_are_compiled = True

    def __new__(cls, *arguments: object, **named: object) -> Self:
        law = super().__new__(cls)
        for name, initial in internal_variables(cls).items():
            object.__setattr__(law, name, as_internal(initial))
        return law

    @abstractmethod
    def respond(self, strain: float) -> tuple[float, float]:
        """Stress and tangent at `strain`, starting from the committed internal variables."""

    def set_trial_strain(self, strain: float) -> None:
        notes = self.__dict__
        if "<start>" not in notes:
            notes["<start>"] = self._copy_internals()
        self._reset_internals()
        answer = self.respond(float(strain))
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise ModelError(
                f"{type(self).__name__}.respond() must return (stress, tangent), not {shown(answer)}."
            )
        notes["<answer>"] = (float(strain), *answer)

    def get_stress(self) -> float:
        return self._last_answer()[1]

    def get_tangent(self) -> float:
        return self._last_answer()[2]

    def commit(self) -> None:
        notes = self.__dict__
        if notes.get("<answer>"):
            object.__setattr__(self, "committed_strain", notes["<answer>"][0])
            notes["<start>"], notes["<converged>"] = self._copy_internals(), notes["<answer>"]

    def revert(self) -> None:
        self._reset_internals()
        self.__dict__["<answer>"] = self.__dict__.get("<converged>")

    def get_results(self) -> Mapping[str, ArrayLike]:
        return self._copy_internals()

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        state = attributes_of(self)
        twin.__setstate__({k: v if isinstance(v, PLAIN) else copy.deepcopy(v) for k, v in state.items()})
        return twin

    def _stack_key(self) -> Hashable:
        return own_clock_names(self), tuple(
            (name, _form(value))
            for name, value in self._get_fields().items()
            if type(value) is not float and not is_number(value)
        )

    def _get_fields(self) -> dict[str, Any]:
        """The parameters, and the internal variables as committed."""
        given = {"committed_strain", *CLOCK_NAMES}.difference(own_clock_names(self))
        fields = {
            name: value for name, value in attributes_of(self).items() if name[0] != "<" and name not in given
        }
        return fields | self.__dict__.get("<start>", {})  # type: ignore[no-any-return]

    def _assume(self, committed: dict[str, Any], trial: dict[str, Any]) -> None:
        """Take over states given as internal variables with `committed_strain`, `<stress>`, `<tangent>`."""
        names, notes = internal_variables(type(self)), self.__dict__
        answer = ("committed_strain", "<stress>", "<tangent>")
        object.__setattr__(self, "committed_strain", committed["committed_strain"])
        notes["<start>"] = {name: committed[name] for name in names}
        notes["<converged>"] = tuple(committed[name] for name in answer)
        notes["<answer>"] = tuple(trial[name] for name in answer)
        self.__setstate__({name: trial[name] for name in names})

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        for law in prototypes:
            require_unwritten(law)
        if cls.compiled and is_compiling_on():
            from .law_stack import LawStack

            return LawStack.or_loop(prototypes, index)
        return ResponseLoop(prototypes, index)

    @classmethod
    def _needs_loop(cls) -> bool:
        return bool(overridden_messages(cls) - {"get_initial_tangent", "get_results"})

    @classmethod
    def _internal_names(cls) -> Container[str]:
        return internal_variables(cls)

    def _copy_internals(self) -> dict[str, Any]:
        return {name: copy.copy(getattr(self, name)) for name in internal_variables(type(self))}

    def _reset_internals(self) -> None:
        for name, value in self.__dict__.get("<start>", {}).items():
            object.__setattr__(self, name, copy.copy(value))

    def _last_answer(self) -> tuple[float, float, float]:
        answer: tuple[float, float, float] | None = self.__dict__.get("<answer>")
        if answer is None:
            twin = self.copy()
            twin.__dict__["<initial tangent>"] = None
            MaterialLaw.set_trial_strain(twin, self.committed_strain)
            return twin._last_answer()
        return answer


def _form(value: Any) -> Any:
    """What two laws must agree on in a field, to share their machine code."""
    if isinstance(value, str | None):
        return value
    if isinstance(value, tuple | list):
        return tuple(map(_form, value))
    return value.shape if isinstance(value, np.ndarray) else float if is_number(value) else type(value)
