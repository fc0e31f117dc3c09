"""Writing a file whole or not at all, and the error for a file that cannot be used."""

from __future__ import annotations

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...framework.base.errors import GredaError, ModelError, shown

PathArgument = str | os.PathLike[str]
"""The path of a file, as a user may give it."""


class FileError(GredaError):
    """A file cannot be read or written. The message names the file and the cause."""


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ModelError(f"Expected the path of a file, not {shown(path)}.")
    return Path(path)


@contextmanager
def explained(path: PathArgument, verb: str, consequence: str = "") -> Iterator[None]:
    """Restate an error of the operating system."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
        cause = "the disk is full, or a size limit is reached" if is_full else error.strerror or error
        name = shown(str(path)) if error.errno == errno.ENAMETOOLONG else path
        raise FileError(f"Cannot {verb} {name}: {cause}. {consequence}".strip()) from None


def require_free(path: Path, overwrite: bool) -> None:
    if not overwrite and os.path.lexists(path):
        raise FileError(f"{path} exists already. Choose another name, or pass overwrite=True.")


@contextmanager
def replacing(path: PathArgument, overwrite: bool) -> Iterator[Path]:
    """A temporary path to write, which takes the place of `path` once it is complete."""
    target = as_path(path)
    require_free(target, overwrite)
    target = Path(os.path.realpath(target))
    if target.exists() and not target.is_file():
        raise FileError(f"Cannot write {path}: it is a folder or a device, not a file.")
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with explained(path, "write"):
            yield draft
            with open(draft, "r+b") as file:
                os.fsync(file.fileno())
            require_free(target, overwrite)
            os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_whole(path: PathArgument, content: bytes, overwrite: bool) -> None:
    with replacing(path, overwrite) as draft:
        draft.write_bytes(content)
