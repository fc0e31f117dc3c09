"""The abstract uniaxial material."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from ..base.arrays import Array
from ..base.errors import unanswered
from ..base.validation import as_instance
from ..stacks.component import COMMITTED, Component, overridden_messages
from ..stacks.response import ResponseLoop, ResponseStack, StackedResponse, joined
from ..stacks.stack import like_groups
from .plastic_parts import PlasticPart


class Material(Component):
    """A uniaxial law, stress = f(strain, committed state).

    A subclass answers `set_trial_strain`, `get_stress` and `get_tangent`, and stores any history in
    `commit`. A trial must depend on the committed state alone. `MaterialLaw` is shorter and far faster.
    """

    _trial_message = "set_trial_strain"
    _messages = (*Component._messages, "set_trial_strain", "get_stress")

    @abstractmethod
    def set_trial_strain(self, strain: float) -> None: ...

    @abstractmethod
    def get_stress(self) -> float: ...

    if TYPE_CHECKING:

        @abstractmethod
        def get_tangent(self) -> float: ...

        def get_initial_tangent(self) -> float: ...

    def get_plastic_parts(self, strain: float) -> Sequence[PlasticPart]:
        """For plastic analyses: the law as elastic, perfectly plastic parts, at its committed `strain`."""
        raise unanswered(self, "get_plastic_parts", "a plastic analysis")

    if TYPE_CHECKING:  # `join_spellings` makes these
        getTangent, getInitialTangent = get_tangent, get_initial_tangent
        setTrialStrain, getStress = set_trial_strain, get_stress

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        """A stack whose point i starts as `prototypes[index[i]]`."""
        return ResponseLoop(prototypes, index)

    @classmethod
    def _needs_loop(cls) -> bool:
        return bool(overridden_messages(cls))


class StackedMaterial(StackedResponse, Material):
    """A material written once, for arrays: `make_stack` returns a `ResponseStack`."""

    if TYPE_CHECKING:

        def get_stress(self) -> float: ...

        def get_tangent(self) -> float: ...

        def get_initial_tangent(self) -> float: ...

    def _stack_alone(self) -> ResponseStack:
        return self.make_stack([self], np.zeros(1, int))


def stack_like_materials(prototypes: Sequence[Material], index: Array) -> ResponseStack:
    """The stack for materials of one class and key: a loop if the class overrides a message."""
    first = prototypes[0]
    # `make_stack` starts from the parts, and so would lose what the whole has been through.
    has_history = isinstance(first, StackedMaterial) and any(
        vars(each).get(COMMITTED) is not None for each in prototypes
    )
    return (ResponseLoop if has_history or first._needs_loop() else first.make_stack)(prototypes, index)


def stack_materials(prototypes: Sequence[Material], index: Array) -> ResponseStack:
    """One stack whose point i starts as `prototypes[index[i]]`, whatever their classes."""
    groups = like_groups(prototypes, index)
    return joined(prototypes, index, [(stack_like_materials(like, at), rows) for like, at, rows in groups])


def own_material(material: object, what: str) -> Material:
    """A private copy of a prototype, so that later changes to the user's object reach nothing."""
    return as_instance(material, what, Material).copy()
