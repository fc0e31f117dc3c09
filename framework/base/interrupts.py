"""Ctrl-C, held back until the domain is in a state that can be left."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any

# While one of these runs, some stacks have moved on and others have not.
_UNSAFE = ("Structure.commit", "Structure.revert", "Structure.set_snapshot")


class Interrupts:
    """Inside `with`, a Ctrl-C waits for `deliver` or the end. A second one breaks into a stuck iteration."""

    def __init__(self) -> None:
        self._pending: Callable[[], object] | None = None
        self._handler: Any = None
        self._depth = 0

    def __enter__(self) -> None:
        # The module `signal` wraps these functions in enums, which takes longer than a small step.
        if not self._depth and callable(_signal.getsignal(_signal.SIGINT)):
            try:  # noqa: SIM105
                self._handler = _signal.signal(_signal.SIGINT, self._hold)
            except ValueError:  # only the main thread hears a Ctrl-C
                pass
        self._depth += 1

    def __exit__(self, *error: object) -> None:
        self._depth -= 1
        if not self._depth:
            if self._handler is not None:
                _signal.signal(_signal.SIGINT, self._handler)
                self._handler = None
            self.deliver()

    def _hold(self, number: int, frame: FrameType | None) -> None:
        is_second, self._pending = self._pending is not None, partial(self._handler, number, frame)
        while frame is not None and frame.f_code.co_qualname not in _UNSAFE:
            frame = frame.f_back
        if is_second and frame is None:
            self.deliver()

    def postpone(self, interrupt: KeyboardInterrupt) -> None:
        """Raise again, at the next safe moment, an interrupt that has been caught."""

        def resume() -> None:
            raise interrupt

        self._pending = resume

    def deliver(self) -> None:
        if self._pending is not None:
            pending, self._pending = self._pending, None
            pending()

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupts, ()
