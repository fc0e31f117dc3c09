"""The tangent by which stability and vibration are judged."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array

if TYPE_CHECKING:
    from .structure import Structure


def inner_stacks(stack: Any) -> list[Any]:
    """The stack itself, or those behind its elements if it loops over subclasses of built-in ones."""
    return [each.stack for each in stack.objects] if getattr(stack, "wraps_stacks", False) else [stack]


def ask_stacks(stack: Any, message: str) -> Array | None:
    """The answer of a stack, or of those behind its looped elements, to a message that few stacks have."""
    own = inner_stacks(stack)
    answers = [getattr(each, message)() if hasattr(each, message) else None for each in own]
    if all(answer is None for answer in answers):
        return None
    return np.concatenate([0 * each.tangent if one is None else one for each, one in zip(own, answers)])


def stability_correction(structure: Structure) -> Array | None:
    """What to add to the current tangent to rid it of asymmetry that only approximations cause.

    The exact derivative of a P-delta element, say, couples sway with the axial stiffness one way only. Its
    symmetric part would show a loss of stability that is not there. None if nothing needs to be added.
    """
    parts = [ask_stacks(group.stack, "get_stability_correction") for group in structure.groups]
    if all(part is None for part in parts):
        return None
    return structure.equations.assembly.matrix(
        [
            np.zeros_like(group.stack.get_tangent()) if part is None else group.masked(part)
            for group, part in zip(structure.groups, parts)
        ]
    )
