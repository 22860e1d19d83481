"""TIFF directories as raw entries. EXIF is made of them too.

Pillow decodes tags and encodes them anew, which changes their types and breaks maker notes, and
tifffile writes no EXIF directory. Here a value is only ever copied.
"""

import struct
from dataclasses import dataclass
from typing import Any

LONG = 4
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}
_BIGTIFF_SIZES = {16: 8, 18: 8}


@dataclass(frozen=True)
class Entry:
    type: int
    count: int
    value: bytes
    position: int = 0  # of the value, in the buffer it was read from


Directory = dict[int, Entry]


class Structure:
    """A classic TIFF or BigTIFF in a buffer. Raises ValueError if it does not start like one."""

    def __init__(self, buffer: Any) -> None:
        if bytes(buffer[:4]) not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+") or len(buffer) < 8:
            raise ValueError("no TIFF header")
        self.buffer = buffer
        self.order = "<" if buffer[:2] == b"II" else ">"
        self._word = 8 if b"+" in bytes(buffer[:4]) else 4
        self._count_size = 8 if self._word == 8 else 2
        self._entry_size = 4 + 2 * self._word
        self.first = self._integer(self._word, self._word)

    def _integer(self, position: int, size: int) -> int:
        return self.number(self.buffer[position : position + size])

    def number(self, value: bytes) -> int:
        """An unsigned integer in this structure's byte order."""
        return int.from_bytes(value, "little" if self.order == "<" else "big")

    def link_position(self, start: int) -> int:
        """Where the directory at `start` ends, with the position of the next one."""
        return start + self._count_size + self._integer(start, self._count_size) * self._entry_size

    def directory(self, start: int) -> Directory:
        """The entries at `start`, less any that are damaged."""
        entries = {}
        end = min(self.link_position(start), len(self.buffer) - self._entry_size + 1)
        for at in range(start + self._count_size, end if start >= 8 else 0, self._entry_size):
            kind, count = self._integer(at + 2, 2), self._integer(at + 4, self._word)
            size = count * (_SIZES.get(kind) or _BIGTIFF_SIZES.get(kind, 0))
            position = at + 4 + self._word
            if size > self._word:
                position = self._integer(position, self._word)
            if size and position + size <= len(self.buffer):
                value = bytes(self.buffer[position : position + size])
                entries[self._integer(at, 2)] = Entry(kind, count, value, position)
        return entries

    def child(self, parent: Directory, tag: int) -> Directory:
        """The directory that `tag` points to; empty if there is none."""
        return self.directory(self.number(parent[tag].value)) if tag in parent else {}


def pointer(position: int, order: str) -> Entry:
    return Entry(LONG, 1, struct.pack(order + "I", position))


def header(first: int, order: str) -> bytes:
    return (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", first)


def pack(entries: Directory, start: int, order: str, placed: frozenset[int] = frozenset()) -> bytes:
    """A classic directory and its values, for the even position `start`.

    The values of the tags in `placed` already lie in the file at their `position`.
    """
    kept = sorted((tag, entry) for tag, entry in entries.items() if entry.type in _SIZES)
    table, values = struct.pack(order + "H", len(kept)), b""
    for tag, entry in kept:
        field = entry.value.ljust(4, b"\0")
        if tag in placed:
            field = pointer(entry.position, order).value
        elif len(field) > 4:
            field = pointer(start + 6 + 12 * len(kept) + len(values), order).value
            values += entry.value + bytes(len(entry.value) % 2)
        table += struct.pack(order + "HHI", tag, entry.type, entry.count) + field
    return table + bytes(4) + values
