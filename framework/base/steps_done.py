"""What an error knows of the History that it carries. Errors stand below results, and so cannot name it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from .arrays import Array


class StepsDone(Protocol):
    """A `History`. After `isinstance(error.history, History)` a type checker knows its other queries too."""

    @property
    def load_factor(self) -> Array: ...

    @property
    def time(self) -> Array: ...

    @property
    def disp(self) -> Callable[..., Array]: ...

    def __len__(self) -> int: ...
