"""The one place that warnings come from."""

from __future__ import annotations

import sys
import sysconfig
import warnings
import weakref
from types import FrameType

# These call greda's own code, so a line of theirs is never the user's.
_LIBRARIES = frozenset({__name__.partition(".")[0], "attr", "numba", "numpy", "scipy"})

_Registry = dict[str | tuple[str, type[Warning], int], int]
# By the identity of a model, which may be of a class that compares otherwise, and then by file.
_registries: dict[int, dict[str, _Registry]] = {}


class GredaWarning(UserWarning):
    """The result stands, but something about it deserves a look."""


def warn(message: str, about: object = None) -> None:
    """Warn at the user's line that led here.

    Python shows a text once for each line, so in a loop over models the first would hide the others. Here
    the count is kept for the model that the warning is `about`. With none, every call is shown.
    """
    frame = sys._getframe(1)
    while frame.f_back is not None and not _is_users(frame):
        frame = frame.f_back
    file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "<unknown>")
    registry = {} if about is None else _registries_of(about).setdefault(file, {})
    warnings.warn_explicit(message, GredaWarning, file, frame.f_lineno, module, registry)


def _registries_of(about: object) -> dict[str, _Registry]:
    if id(about) not in _registries:
        weakref.finalize(about, _registries.pop, id(about), None)
    return _registries.setdefault(id(about), {})


def _is_users(frame: FrameType) -> bool:
    package, file = str(frame.f_globals.get("__name__")).partition(".")[0], frame.f_code.co_filename
    if package in sys.stdlib_module_names and file.startswith(("<frozen", sysconfig.get_path("stdlib"))):
        return False
    return package not in _LIBRARIES and not file.startswith("<attrs generated")
