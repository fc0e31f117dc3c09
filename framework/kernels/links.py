"""Messages: methods that Python and kernels call alike, whether they are compiled or not.

A caller finds the function and the table of a message in its link's `cell`. Until the first call that is a
way back into Python, which compiles the code or runs the method. An error waits in Python while the
kernels return one by one.
"""

from __future__ import annotations

import ctypes
import functools
import importlib
import os
import threading
from collections.abc import Callable
from typing import Any, overload

import numpy as np

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from .holders import Holder, Message, count_rows, type_of
from .row_views import RowView

_WORD = ctypes.c_int64
_KERNEL = ctypes.CFUNCTYPE(None, ctypes.POINTER(_WORD), _WORD, _WORD, _WORD)
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.POINTER(_WORD), ctypes.py_object, _WORD, _WORD)
_as_function = functools.cache(_KERNEL)
_errors = threading.local()
_running: list[None] = []


def is_compiling_on() -> bool:
    return os.environ.get("GREDA_COMPILE") != "0" and os.environ.get("NUMBA_DISABLE_JIT") != "1"


def _take_error() -> BaseException:
    """Only a Ctrl-C at the very edge of a callback can fail it and leave no error."""
    error: BaseException = vars(_errors).pop("waiting", None) or KeyboardInterrupt()
    return error


def _run(done: Any, link: Link, first: int, last: int) -> None:
    try:
        link(first, last)
        done[0] = 1
    except BaseException as error:
        _errors.waiting = error


def _report(done: Any, link: Link, site: int, row: int) -> None:
    try:
        _errors.waiting = link.located(_take_error() if site < 0 else link.error_at(site), row)
    except BaseException as error:
        _errors.waiting = error


_CALLBACKS = _CALLBACK(_run), _CALLBACK(_report)
_RUN, _REPORT = (ctypes.cast(each, ctypes.c_void_p).value or 0 for each in _CALLBACKS)


class Link:
    """A message of one holder. Call it for all rows, or for those from `first` to before `last`."""

    def __init__(self, holder: Holder, message: Message) -> None:
        self.holder, self.message = holder, message
        self.cell = np.array([_RUN, id(self)], np.int64)
        self._failure_cell = np.array([_REPORT, id(self)], np.int64)
        self._code: Callable[[Any, int, int, int], None] | None = None
        self._kept: list[object] = []
        self._sites: list[tuple[str, str, str]] = []

    def __call__(self, first: int = 0, last: int | None = None) -> None:
        last = count_rows(self.holder) if last is None else last
        if self._code is None and not self.link():
            return self._interpret(first, last)
        done = _WORD()
        _running.append(None)
        try:
            self._code(done, self._table, first, last)  # type: ignore[misc]
        finally:
            _running.pop()
        if not done.value:
            raise _take_error()
        return None

    def link(self) -> bool:
        """Find or compile the code and make its table, unless the message runs in Python."""
        if not (self.message.is_compiled and is_compiling_on()):
            return False
        if self._code is None:
            from .cache import variant_for

            variant, finder = variant_for(self.message, self.holder)
            # A kernel that has called back into Python may still be using the last table.
            self._kept = self._kept if _running else []
            self._table, self._sites = variant.needs.make_table(finder, self, self._kept), variant.sites
            self._code, self.cell[:] = _as_function(variant.address), (variant.address, self._table)
        return True

    def unlink(self) -> None:
        self._code, self.cell[:] = None, (_RUN, id(self))

    def get_callee(self, holder: Holder, name: str | None) -> Array:
        if name is None:
            return self._failure_cell
        callee: Link = getattr(holder, name)
        self._kept.append(callee)
        return callee.cell

    def error_at(self, site: int) -> BaseException:
        module, name, text = self._sites[site]
        error: BaseException = getattr(importlib.import_module(module), name)(text)
        return error

    def located(self, error: BaseException, row: int) -> BaseException:
        if isinstance(error, ConvergenceError) and error.origin is None and error.element is None:
            error.row = error.row if row < 0 else row
            error.origin = None if error.row is None else id(self.holder)
        return self.holder.explain(error)

    def _interpret(self, first: int, last: int) -> None:
        holder, message, row = self.holder, self.message, -1
        try:
            if not message.is_compiled:
                message.function(holder, *((first, last) if holder.row_axes else ()))
                return
            with np.errstate(all="ignore"):
                if message.is_ranged or not holder.row_axes:
                    message.function(RowView(holder, first, last if message.is_ranged else None))
                    return
                for row in range(first, last):
                    message.function(RowView(holder, row, None))
        except Exception as error:
            self.located(error, row)
            raise


class _Linked(Message):
    @overload
    def __get__(self, holder: None, owner: type) -> _Linked: ...

    @overload
    def __get__(self, holder: Holder, owner: type) -> Link: ...

    def __get__(self, holder: Holder | None, owner: type) -> _Linked | Link | Callable[[], None]:
        if holder is None:
            return self
        if type_of(holder) is RowView:  # through super()
            return functools.partial(self.function, holder)
        link: Link = holder.__dict__.setdefault(self.name, Link(holder, self))
        return link


def kernel(method: Callable[[Any], None]) -> _Linked:
    """A compiled message. `self` is one row, and the method runs for each row that is asked."""
    return _Linked(method, is_compiled=True, is_ranged=False)


def range_kernel(method: Callable[[Any], None]) -> _Linked:
    """A compiled message whose `self` is the range of rows, so that it can pass that on in one call."""
    return _Linked(method, is_compiled=True, is_ranged=True)


def in_python(method: Callable[..., None]) -> _Linked:
    """A message that is never compiled. That of `Rows` takes the first row and the last but one."""
    return _Linked(method, is_compiled=False, is_ranged=True)
