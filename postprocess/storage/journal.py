"""Changing a file all at once, which HDF5 cannot do by itself.

HDF5 writes into memory. On commit, what lies past the old end goes to disk first, then a journal of the
changes to old bytes, and only then those changes. A process killed before the journal is complete leaves
the old file with an ignored tail; one killed later leaves a journal that every reader applies.
"""

from __future__ import annotations

import io
import os
import struct
import zlib
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

_MAGIC = b"gredaJNL"
_PATCH = struct.Struct("<QQ")  # offset, length
_TRAILER = struct.Struct("<QI8s")  # the journal's length, its CRC-32, the magic

Patch = tuple[int, bytes]


def _journal_of(file: BinaryIO, size: int) -> tuple[list[Patch], int]:
    """The patches of a complete journal at the end of a file, and the file's size without it."""
    if size > _TRAILER.size:
        file.seek(size - _TRAILER.size)
        length, checksum, magic = _TRAILER.unpack(file.read(_TRAILER.size).ljust(_TRAILER.size))
        if magic == _MAGIC and (start := size - _TRAILER.size - length) >= 0:
            file.seek(start)
            if zlib.crc32(journal := file.read(length)) == checksum:
                patches, at = [], 0
                while at + _PATCH.size <= length:
                    offset, count = _PATCH.unpack_from(journal, at)
                    at += _PATCH.size + count
                    patches.append((offset, journal[at - count : at]))
                return patches, start
    return [], size


class JournalledFile(io.RawIOBase):
    """A file object over an unbuffered `file`, which it changes only in `commit`."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.position = file, 0
        self.patches, self.size = _journal_of(file, os.fstat(file.fileno()).st_size)
        self.old_size = self.size
        if self.patches and file.writable():
            self._apply(self.patches)

    def seek(self, offset: int, whence: int = 0) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def readinto(self, buffer: WriteableBuffer) -> int:
        view, start = memoryview(buffer).cast("B"), self.position
        count = max(0, min(len(view), self.size - start))
        stored = b""
        if start < self.old_size:
            self.file.seek(start)
            stored = self.file.read(min(count, self.old_size - start))
        view[:] = stored.ljust(len(view), b"\0")
        for offset, content in self.patches:
            if offset < start + count and start < offset + len(content):
                low, high = max(offset, start), min(offset + len(content), start + count)
                view[low - start : high - start] = content[low - offset : high - offset]
        self.position += count
        return count

    def write(self, buffer: ReadableBuffer) -> int:
        content = bytes(buffer)
        self.patches.append((self.position, content))
        self.position += len(content)
        self.size = max(self.size, self.position)
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        self.size = max(self.size, size or 0)
        return self.size

    def commit(self) -> None:
        end = self.old_size
        changes = [(offset, content[: end - offset]) for offset, content in self.patches if offset < end]
        journal = b"".join(_PATCH.pack(offset, len(content)) + content for offset, content in changes)
        try:
            for offset, content in self.patches:
                self._put(max(offset, end), content[max(0, end - offset) :])
            self._put(self.size, journal + _TRAILER.pack(len(journal), zlib.crc32(journal), _MAGIC))
        except BaseException:
            self.file.truncate(end)
            raise
        self._apply(changes)

    def _apply(self, changes: list[Patch]) -> None:
        for offset, content in changes:
            self._put(offset, content)
        self.file.truncate(self.size)
        self.patches, self.old_size = [], self.size

    def _put(self, offset: int, content: bytes) -> None:
        view = memoryview(content)
        self.file.seek(offset)
        while view:
            view = view[self.file.write(view) :]
