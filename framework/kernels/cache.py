"""The machine code of each message, for each set of facts: in memory, on disk, or compiled now."""

from __future__ import annotations

import functools
import hashlib
import json
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import attrs
import llvmlite

from ..base.progress import is_watched
from . import machine_code
from .holders import Holder, Message
from .tables import Finder, Needs

# Seconds of compiling after which a user who is watching is told why nothing happens.
_PATIENCE = 2.0
_lock = threading.RLock()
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


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=16).hexdigest()


@functools.cache
def _edition() -> str:
    """Differs with greda's source, the compiler and the processor. A user's code is among the facts."""
    tops = ("framework", "materials", "sections", "elements", "analyses", "frontends")
    folders = [Path(__import__(f"{_PACKAGE}.{top}", fromlist=["*"]).__path__[0]) for top in tops]
    sources = [file.read_bytes() for folder in folders for file in sorted(folder.rglob("*.py"))]
    tools = (llvmlite.__version__, sys.platform, machine_code.processor())
    return _digest(b"".join([repr(tools).encode(), *sources]))


def _folders() -> list[Path]:
    """The first that can be written to takes new code."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, _PACKAGE, _edition())]
    users = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return [Path(__file__).with_name("__pycache__") / _edition(), Path(users, _PACKAGE, _edition())]


def _read(file: Path) -> Variant | None:
    """A file is named after its content, so damage shows."""
    with suppress(OSError):
        if _digest(content := file.read_bytes()) == file.name:
            header, _, code = content.partition(b"\n")
            needs, sites = json.loads(header)
            return Variant(Needs.from_data(needs), sites, code)
    return None


def _write(name: str, variant: Variant) -> None:
    content = json.dumps([variant.needs.as_data(), variant.sites]).encode() + b"\n" + variant.code
    for folder in _folders():
        file = folder / name / _digest(content)
        draft = file.with_suffix(f".{os.getpid()}")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
            draft.replace(file)
            return
        except OSError:
            with suppress(OSError):
                draft.unlink()


class _Shelf:
    """The variants of one message, the last used first."""

    seconds_compiling = 0.0

    def __init__(self, message: Message, kind: type) -> None:
        self.message, self.name = message, f"{kind.__module__}.{kind.__qualname__}.{message.name}"
        self.is_kept = self.name.startswith(f"{_PACKAGE}.")
        self.variants: list[Variant] = []
        self._files: set[str] = set()

    def _candidates(self) -> Iterator[Variant]:
        yield from list(self.variants)
        for folder in _folders() if self.is_kept else ():
            with suppress(OSError):
                for file in list((folder / self.name).iterdir()):
                    if file.name not in self._files and (variant := _read(file)):
                        self._files.add(file.name)
                        self.variants.append(variant)
                        yield variant

    def _compile(self, holder: Holder) -> Variant:
        from .statements import translate

        start, translation = time.monotonic(), translate(holder, self.message)
        code = machine_code.object_code(str(translation.emit.module))
        self.variants.append(variant := Variant(translation.needs, translation.sites, code))
        if self.is_kept:
            _write(self.name, variant)
        before = _Shelf.seconds_compiling
        _Shelf.seconds_compiling += time.monotonic() - start
        if before <= _PATIENCE < _Shelf.seconds_compiling and is_watched():
            print("greda is compiling the parts of this model. Later runs will not need to.", file=sys.stderr)
        return variant

    def get(self, finder: Finder) -> Variant:
        fitting = (each for each in self._candidates() if each.needs.are_met(finder))
        variant = next(fitting, None) or self._compile(finder[()].holder)
        variant.address = variant.address or machine_code.load(variant.code)
        self.variants.insert(0, self.variants.pop(self.variants.index(variant)))
        return variant


_shelf_of = functools.cache(_Shelf)


def variant_for(message: Message, holder: Holder) -> tuple[Variant, Finder]:
    with _lock:
        finder = Finder(holder)
        return _shelf_of(message, type(holder)).get(finder), finder
