"""What results files and checkpoints share: the header, checked arrays, and messages for bad files."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import GredaError
from .files import FileError, explained, write_whole
from .journal import JournalledFile

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HDF_VERSIONS = ("v110", "v110")  # the first whose every structure has a checksum
_SAFE_FILTERS = {1, 2, 3}  # deflate, shuffle and Fletcher-32; any other would load a plug-in
_MOST_COMPRESSION = 100


class Format(NamedTuple):
    name: str
    version: int


RESULTS, CHECKPOINT = Format("greda results", 1), Format("greda checkpoint", 2)
_OPENERS = {RESULTS.name: "load", CHECKPOINT.name: "load_checkpoint"}


def stored_form(value: Any) -> Array:
    """An array that HDF5 can hold: text becomes UTF-8 of a fixed width."""
    array = np.asarray(value)
    if array.dtype.kind != "U":
        return array
    import h5py

    encoded = np.char.encode(array, "utf-8", "surrogatepass") if array.size else np.empty(array.shape, "S1")
    return encoded.astype(h5py.string_dtype("utf-8", max(1, encoded.dtype.itemsize)))


def usual_form(stored: Any) -> Array:
    array = np.asarray(stored)
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "surrogatepass") if array.size else array.astype(str)
    array.flags.writeable = False
    return array


def put(group: Any, name: str, value: Any) -> None:
    array = stored_form(value)
    checked = {"chunks": array.shape, "fletcher32": True} if array.size and array.ndim else {}
    group.create_dataset(name, data=array, **checked)


def put_attributes(group: Any, **values: Any) -> None:
    for name, value in values.items():
        group.attrs[name] = stored_form(value)


def attribute(group: Any, name: str) -> Any:
    return usual_form(group.attrs[name]).item()


def child(group: Any, path: str) -> Any:
    """A group or a dataset that lies in this very file and that HDF5 reads without a plug-in."""
    import h5py

    for name in path.split("/"):
        if group.id.links.get_info(name.encode()).type != h5py.h5l.TYPE_HARD:
            raise ValueError(f"{path} is a link")
        group = group[name]
    if isinstance(group, h5py.Dataset):
        options = group.id.get_create_plist()
        filters = {options.get_filter(number)[0] for number in range(options.get_nfilters())}
        if (
            options.get_external_count()
            or options.get_layout() == h5py.h5d.VIRTUAL
            or filters - _SAFE_FILTERS
        ):
            raise ValueError(f"{path} refers to another file or to a plug-in")
        if group.dtype.kind not in "biufcS" or group.nbytes > _MOST_COMPRESSION * group.id.get_storage_size():
            raise ValueError(f"{path} does not hold what it declares")
    return group


def get(group: Any, path: str) -> Array:
    return usual_form(child(group, path)[()])


def numbered(group: Any) -> list[Any]:
    """The children "0", "1", ... of a group."""
    return [child(group, str(number)) for number in range(len(group))]


@contextmanager
def creating(path: Path, kind: Format, overwrite: bool) -> Iterator[Any]:
    """A new file, which appears only once it is complete."""
    import h5py

    from ... import __version__

    memory = io.BytesIO()
    with h5py.File(memory, "w", libver=_HDF_VERSIONS) as file:
        put_attributes(file, format=kind.name, version=kind.version, written_by=f"greda {__version__}")
        yield file
    write_whole(path, memory.getvalue(), overwrite)


@contextmanager
def changing(path: Path, consequence: str) -> Iterator[Any]:
    """An existing file, which takes all of the changes or none."""
    import h5py

    with explained(path, "write", consequence), open(path, "r+b", buffering=0) as raw:
        journalled = JournalledFile(raw)
        with h5py.File(journalled, "r+", libver=_HDF_VERSIONS, rdcc_nbytes=0) as file:
            yield file
        journalled.commit()


@contextmanager
def reading(path: Path, kind: Format) -> Iterator[Any]:
    """An open file of this format. Whatever goes wrong in reading it becomes a FileError."""
    import h5py

    with explained(path, "read"), open(path, "rb", buffering=0) as raw:
        start = raw.read(len(_SIGNATURE))
        if start != _SIGNATURE:
            if _SIGNATURE.startswith(start):
                raise FileError(f"{path} is truncated: it has only {len(start)} bytes.")
            raise FileError(f"{path} is not a {kind.name} file: it is not in the HDF5 format.")
        try:
            with h5py.File(JournalledFile(raw), "r") as file:
                _require_format(path, file, kind)
                yield file
        except GredaError:
            raise
        except Exception as error:
            size = raw.seek(0, 2)
            if size < 48 or "truncated file" in str(error):
                whole = "".join(f" of {each}" for each in re.findall(r"stored_eof = (\d+)", str(error)))
                raise FileError(f"{path} is truncated: it has only {size}{whole} bytes.") from None
            raise damaged(path, error) from error


def damaged(path: Path, error: Exception) -> FileError:
    return FileError(f"{path} is damaged: {type(error).__name__}: {str(error)[:200]}")


def _require_format(path: Path, file: Any, kind: Format) -> None:
    name = (
        attribute(file, "format") if "format" in file.attrs and np.size(file.attrs["format"]) == 1 else None
    )
    if name not in _OPENERS:
        raise FileError(f"{path} is not a {kind.name} file: it is an HDF5 file of another program.")
    if name != kind.name:
        raise FileError(f"{path} is a {name} file, not a {kind.name} file. Open it with {_OPENERS[name]}().")
    if (version := attribute(file, "version")) > kind.version:
        raise FileError(
            f"{path} is newer than this release: {attribute(file, 'written_by')} wrote it in format version "
            f"{version}, and this one reads up to {kind.version}. Upgrade greda."
        )
