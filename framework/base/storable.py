"""What a checkpoint stores of each built-in class, under names that never change.

A public attrs class or named tuple needs no declaration. It is stored under its public name, with the
keywords of its constructor, and programs rest on both. Any other class says with `stored` what it is
called in a file and what it keeps there. To rename an attribute, keep its stored name, as in
`stored("Pattern", case="_case")`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

Class = TypeVar("Class", bound=type)


class Declaration(NamedTuple):
    name: str
    attributes: dict[str, str]
    """The attribute behind each stored name."""
    left_out: frozenset[str]


DECLARATIONS: dict[type, Declaration] = {}


def stored(name: str, kept: str = "", /, *, left_out: str = "", **renamed: str) -> Callable[[Class], Class]:
    """Declare a class's `name` in files, and the attributes that it adds to those of its bases.

    `kept` lists, between spaces, those that are stored under their own names, and `renamed` gives a stored
    name its attribute. Those `left_out` can be worked out again, as cached properties can. The fields of an
    attrs class count as kept, under their keywords.
    """

    def declare(cls: Class) -> Class:
        attributes = {each: each for each in kept.split()} | renamed
        DECLARATIONS[cls] = Declaration(name, attributes, frozenset(left_out.split()))
        return cls

    return declare
