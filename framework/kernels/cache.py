"""The machine code of each message, for each set of facts: in memory, on disk, or compiled now."""

from __future__ import annotations

import functools
import hashlib
import json
import os
import re
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import attrs
import llvmlite

from ..base.progress import is_watched
from . import IMPORTED_AT, machine_code
from .holders import Holder, Message
from .tables import Finder, Needs

# Seconds of compiling after which a user who is watching is told why nothing happens.
_PATIENCE = 2.0
# Beyond these, what has gone unused for longest is deleted: editions of greda, and variants of one message.
_MOST_EDITIONS, _MOST_VARIANTS = 8, 256
_SUFFIX = ".kernel"
_lock = threading.RLock()
_seconds_compiling, _has_told = 0.0, False
_PACKAGE = __name__.partition(".")[0]


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(
        before=lambda: _lock.acquire(), after_in_parent=lambda: _lock.release(), after_in_child=_renew_lock
    )


@attrs.define(eq=False)
class Variant:
    """`sites` has the module, class and text of each error that the code can raise."""

    needs: Needs
    sites: list[tuple[str, str, str]]
    code: bytes
    address: int = 0
    file: Path | None = None


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=16).hexdigest()


@contextmanager
def compiling() -> Iterator[None]:
    """One thread compiles at a time. A user who has waited long is told why, once."""
    global _seconds_compiling, _has_told
    with _lock:
        start = time.monotonic()
        yield
        _seconds_compiling += time.monotonic() - start
        if _seconds_compiling > _PATIENCE and not _has_told and is_watched():
            _has_told = True
            print("greda is compiling the parts of this model, and keeps them for later.", file=sys.stderr)


@functools.cache
def _edition() -> str | None:
    """Differs with greda's source, the compiler and the processor. A user's code is among the facts.

    It is None if the files may no longer be those that run, as after an upgrade under a running program.
    """
    tops = ("framework", "materials", "sections", "elements", "analyses", "frontends")
    folders = [Path(__import__(f"{_PACKAGE}.{top}", fromlist=["*"]).__path__[0]) for top in tops]
    tools = (llvmlite.__version__, sys.platform, machine_code.processor())
    with suppress(OSError):
        files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
        sources = [file.read_bytes() for file in files]
        if not any(IMPORTED_AT < file.stat().st_mtime <= time.time() for file in files):
            return _digest(b"".join([repr(tools).encode(), *sources]))
    return None


def _folders() -> list[Path]:
    """The first that can be written to takes new code."""
    if (edition := _edition()) is None:
        return []
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, _PACKAGE, edition)]
    users = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return [Path(__file__).with_name("__pycache__") / edition, Path(users, _PACKAGE, edition)]


def _file_for(shelf: Path, content: bytes) -> Path:
    """A file is named after its content, its message and its edition, so damage or a wrong place shows."""
    return shelf / (_digest(f"{shelf.parent.name}/{shelf.name}/".encode() + content) + _SUFFIX)


def _newest_first(folder: Path) -> list[Path]:
    """Only what we have named. Other processes may be adding and deleting meanwhile."""
    times = {}
    with suppress(OSError):
        for entry in list(os.scandir(folder)):
            with suppress(OSError):
                if re.fullmatch(r"[0-9a-f]{32}(\.\w+)?", entry.name):
                    times[entry.name] = entry.stat().st_mtime
    return [folder / name for name in sorted(times, key=times.__getitem__, reverse=True)]


def _note_use(file: Path) -> None:
    for each in (file, file.parents[1]):
        with suppress(OSError):
            os.utime(each)


def _read(file: Path) -> Variant | None:
    with suppress(OSError):
        if _file_for(file.parent, content := file.read_bytes()) == file:
            header, _, code = content.partition(b"\n")
            needs, sites = json.loads(header)
            return Variant(Needs.from_data(needs), sites, code, file=file)
    return None


def _write(name: str, variant: Variant) -> None:
    content = json.dumps([variant.needs.as_data(), variant.sites]).encode() + b"\n" + variant.code
    for folder in _folders():
        file = _file_for(folder / name, content)
        draft = file.with_suffix(f".{os.getpid()}")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
            variant.file = draft.replace(file)
        except OSError:
            with suppress(OSError):
                draft.unlink()
            continue
        _note_use(file)
        for old in _newest_first(folder.parent)[_MOST_EDITIONS:]:
            shutil.rmtree(old, ignore_errors=True)
        for old in _newest_first(file.parent)[_MOST_VARIANTS:]:
            with suppress(OSError):
                old.unlink()
        return


class _Shelf:
    """The variants of one message, the last used first."""

    def __init__(self, message: Message, kind: type) -> None:
        self.message, self.name = message, f"{kind.__module__}.{kind.__qualname__}.{message.name}"
        self.is_kept = self.name.startswith(f"{_PACKAGE}.")
        self.variants: list[Variant] = []

    def _candidates(self) -> Iterator[Variant]:
        yield from list(self.variants)
        known = {each.file for each in self.variants}
        for folder in _folders() if self.is_kept else ():
            for file in _newest_first(folder / self.name):
                if file not in known and (variant := _read(file)):
                    self.variants.append(variant)
                    yield variant

    def _compile(self, holder: Holder) -> Variant:
        from .statements import translate

        with compiling():
            translation = translate(holder, self.message)
            code = machine_code.object_code(str(translation.emit.module))
        self.variants.append(variant := Variant(translation.needs, translation.sites, code))
        if self.is_kept and translation.is_traceable:
            _write(self.name, variant)
        return variant

    def get(self, finder: Finder) -> Variant:
        fitting = (each for each in self._candidates() if each.needs.are_met(finder))
        variant = next(fitting, None) or self._compile(finder[()].holder)
        if not variant.address:
            variant.address = machine_code.load(variant.code)
            if variant.file:
                _note_use(variant.file)
        self.variants.insert(0, self.variants.pop(self.variants.index(variant)))
        return variant


_shelf_of = functools.cache(_Shelf)


def variant_for(message: Message, holder: Holder) -> tuple[Variant, Finder]:
    with _lock:
        kind: type = type(holder)
        finder = Finder(holder)
        return _shelf_of(message, kind).get(finder), finder
