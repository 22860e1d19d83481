"""TIFF directories as raw entries. EXIF is made of them too.

Pillow decodes tags and encodes them anew, which changes their types and breaks maker notes, and
tifffile writes no EXIF directory. Here a value is only ever copied.
"""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 1, 2, 3, 4, 5, 7, 10
_NUMBERS = {
    1: "u1",
    3: "u2",
    4: "u4",
    5: "u4",
    6: "i1",
    8: "i2",
    9: "i4",
    10: "i4",
    11: "f4",
    12: "f8",
}
_NUMBERS |= {13: "u4", 16: "u8", 18: "u8"}
_SUB_DIRECTORIES, _MOST_IMAGES = 330, 64
SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}
_BIGTIFF_SIZES = {16: 8, 18: 8}


@dataclass(frozen=True)
class Entry:
    type: int
    count: int
    value: bytes
    position: int = 0  # of the value, in the buffer it was read from


Directory = dict[int, Entry]


def entry(kind: int, values: Any, order: str) -> Entry:
    """From bytes, a number, or numbers."""
    if isinstance(values, bytes):
        return Entry(kind, len(values), values)
    numbers = np.ravel(values).astype(float)
    count = len(numbers)
    if kind in (RATIONAL, SIGNED_RATIONAL):
        below = np.where(numbers % 1 == 0, 1, np.where(np.abs(numbers) < 2000, 1e6, 1e4))
        numbers = np.column_stack([numbers * below, below])
    return Entry(kind, count, np.rint(numbers).astype(order + _NUMBERS[kind]).tobytes())


@dataclass(frozen=True)
class Values:
    """A directory's entries, decoded as they are asked for."""

    entries: Directory
    order: str

    def raw(self, tag: int) -> bytes:
        return self.entries[tag].value if tag in self.entries else b""

    def text(self, tag: int) -> str:
        return self.raw(tag).split(b"\0")[0].decode(errors="replace").strip()

    def numbers(self, tag: int, default: Any = ()) -> Any:
        """As floats. A fraction over zero is 0."""
        found = self.entries.get(tag)
        if found is None or found.type not in _NUMBERS:
            return np.array(default, float)
        numbers = np.frombuffer(found.value, self.order + _NUMBERS[found.type]).astype(float)
        if found.type in (RATIONAL, SIGNED_RATIONAL):
            numbers = numbers[::2] / np.where(numbers[1::2], numbers[1::2], np.inf)
        return np.nan_to_num(numbers)

    def first(self, tag: int, default: float = 0) -> float:
        return float(self.numbers(tag, (default,))[0])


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

    def link(self, start: int) -> int:
        """The position of the directory after the one at `start`; 0 for none."""
        return self._integer(self.link_position(start), self._word)

    def directory(self, start: int) -> Directory:
        """The entries at `start`, less any that are damaged."""
        entries = {}
        end = min(self.link_position(start), len(self.buffer) - self._entry_size + 1)
        for at in range(start + self._count_size, end if start >= 8 else 0, self._entry_size):
            kind, count = self._integer(at + 2, 2), self._integer(at + 4, self._word)
            size = count * (SIZES.get(kind) or _BIGTIFF_SIZES.get(kind, 0))
            position = at + 4 + self._word
            if size > self._word:
                position = self._integer(position, self._word)
            if size and position + size <= len(self.buffer):
                value = bytes(self.buffer[position : position + size])
                entries[self._integer(at, 2)] = Entry(kind, count, value, position)
        return entries

    def images(self) -> dict[int, Directory]:
        """The chain of directories and their sub-directories, by position."""
        found: dict[int, Directory] = {}
        waiting = [self.first]
        while waiting and len(found) < _MOST_IMAGES:
            if (start := waiting.pop(0)) not in found and (entries := self.directory(start)):
                found[start] = entries
                waiting += map(
                    int, Values(entries, self.order).numbers(_SUB_DIRECTORIES)[:_MOST_IMAGES]
                )
                waiting.append(self.link(start))
        return found

    def child(self, parent: Directory, tag: int) -> Directory:
        """The directory that `tag` points to; empty if there is none."""
        return self.directory(self.number(parent[tag].value)) if tag in parent else {}


def pointer(position: int, order: str) -> Entry:
    return Entry(LONG, 1, struct.pack(order + "I", position))


def header(first: int, order: str) -> bytes:
    return (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", first)


def pack(
    entries: Directory, start: int, order: str, placed: frozenset[int] = frozenset(), link: int = 0
) -> bytes:
    """A classic directory and its values, for the even position `start`.

    The values of the tags in `placed` already lie in the file at their `position`. `link` is the
    position of the next directory.
    """
    kept = sorted((tag, one) for tag, one in entries.items() if one.type in SIZES)
    table, values = struct.pack(order + "H", len(kept)), b""
    for tag, one in kept:
        field = one.value.ljust(4, b"\0")
        if tag in placed:
            field = pointer(one.position, order).value
        elif len(field) > 4:
            field = pointer(start + 6 + 12 * len(kept) + len(values), order).value
            values += one.value + bytes(len(one.value) % 2)
        table += struct.pack(order + "HHI", tag, one.type, one.count) + field
    return table + pointer(link, order).value + values
