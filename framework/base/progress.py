"""The log, and a progress bar for long runs."""

from __future__ import annotations

import logging
import os
import sys
import threading
import time
from importlib.util import find_spec
from typing import Any

from .validation import as_instance

log = logging.getLogger("greda")

# Seconds that a run must last before a bar appears unasked.
DELAY = 2.0


def is_watched() -> bool:
    if os.environ.get("GREDA_PROGRESS") == "0" or threading.current_thread() is not threading.main_thread():
        return False
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class Progress:
    """`shown` is True, False, or None for a bar on long runs in a terminal or notebook."""

    def __init__(self, shown: bool | None, label: str, total: int | None, unit: str) -> None:
        self.is_on = is_watched() if shown is None else as_instance(shown, "progress", bool)
        self._due = time.monotonic() + (DELAY if shown is None else 0.0)
        self._options = {"desc": label, "total": total, "unit": unit, "leave": bool(shown)}
        self._bar: Any = None
        self._done = 0

    def count(self, note: str = "", done: int = 1) -> None:
        self._done += done
        if self._bar is not None:
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(done)
        elif self.is_on and time.monotonic() >= self._due:
            if "ipykernel" in sys.modules and find_spec("ipywidgets"):
                from tqdm.auto import tqdm
            else:
                from tqdm import tqdm
            self._bar = tqdm(initial=self._done, postfix=note, **self._options)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
