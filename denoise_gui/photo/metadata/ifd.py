"""TIFF directories as raw entries. EXIF is made of them too.

Pillow decodes tags and encodes them anew, which changes their types and breaks maker notes, and
tifffile writes no EXIF directory. Here a value is only ever copied.
"""

import mmap
import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.planes import Doubles

Buffer = bytes | memoryview | mmap.mmap  # a file or a block, which is only read

# The types of value that an entry can hold.
BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL, FLOAT = 1, 2, 3, 4, 5, 7, 10, 11
# For each type that is a number, NumPy's name for it. A fraction is two such numbers.
_DTYPES = {
    1: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 8: "i2", 9: "i4", 10: "i4", 11: "f4", 12: "f8",
    13: "u4", 16: "u8", 18: "u8",
}  # fmt: skip
# For each type, the bytes in one value: in classic TIFF, and those that only BigTIFF has.
SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}
_BIGTIFF_SIZES = {16: 8, 18: 8}
# The bytes in a classic TIFF's header, and in an entry: its tag, type and count, and four bytes
# that hold either its value or, if that is longer, the value's position.
HEADER_SIZE, ENTRY_SIZE = 8, 12
_SUB_DIRECTORIES = 330  # a tag
_MOST_IMAGES = 64
# A fraction is stored in millionths while its numerator then fits 31 bits, and otherwise coarser.
_FINE_DENOMINATOR, _COARSE_DENOMINATOR, _FINE_LIMIT = 1e6, 1e4, 2000


@dataclass(frozen=True)
class Entry:
    """One tag's value, as the bytes in which `count` values of its `type` are stored."""

    type: int
    count: int
    value: bytes
    position: int = 0  # of the value, in the buffer it was read from


Directory = dict[int, Entry]  # by tag
Fields = dict[int, tuple[int, ArrayLike]]  # by tag: the type and the values for an `entry`


def entry(kind: int, values: ArrayLike, order: str) -> Entry:
    """An entry of the type `kind`, from bytes, a number, or numbers. `order` is "<" or ">"."""
    if isinstance(values, bytes):
        return Entry(kind, len(values), values)
    numbers = np.ravel(values).astype(float)
    count = len(numbers)
    if kind in (RATIONAL, SIGNED_RATIONAL):
        is_small = np.abs(numbers) < _FINE_LIMIT
        denominators = np.where(is_small, _FINE_DENOMINATOR, _COARSE_DENOMINATOR)
        denominators = np.where(numbers % 1 == 0, 1, denominators)
        numbers = np.column_stack([numbers * denominators, denominators])
    if kind != FLOAT:
        numbers = np.rint(numbers)
    return Entry(kind, count, numbers.astype(order + _DTYPES[kind]).tobytes())


@dataclass(frozen=True)
class Values:
    """A directory's entries, decoded as they are asked for. Their byte `order` is "<" or ">"."""

    entries: Directory
    order: str

    def raw(self, tag: int) -> bytes:
        """A tag's value as it is stored; empty if the tag is missing."""
        return self.entries[tag].value if tag in self.entries else b""

    def text(self, tag: int) -> str:
        """A tag's text up to its first zero byte, trimmed; empty if the tag is missing."""
        return self.raw(tag).split(b"\0")[0].decode(errors="replace").strip()

    def numbers(self, tag: int, default: ArrayLike = ()) -> Doubles:
        """A tag's numbers in a flat array, or `default` if it has none. A fraction over 0 is 0."""
        stored = self.entries.get(tag)
        if stored is None or stored.type not in _DTYPES:
            return np.array(default, float)
        numbers = np.frombuffer(stored.value, self.order + _DTYPES[stored.type]).astype(float)
        if stored.type in (RATIONAL, SIGNED_RATIONAL):
            numerators, denominators = numbers[::2], numbers[1::2]
            numbers = numerators / np.where(denominators, denominators, np.inf)
        return np.nan_to_num(numbers)

    def first(self, tag: int, default: float = 0) -> float:
        """A tag's first number, or `default` if it has none."""
        return float(self.numbers(tag, (default,))[0])


class Structure:
    """A classic TIFF or BigTIFF in a buffer. Raises ValueError if it does not start like one.

    `order` is its byte order, "<" or ">", and `first` the position of its first directory. All
    positions are in bytes from the start of the buffer.
    """

    def __init__(self, buffer: Buffer) -> None:
        signature = bytes(buffer[:4])
        if signature not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+") or len(buffer) < HEADER_SIZE:
            raise ValueError("no TIFF header")
        self.buffer = buffer
        self.order = "<" if signature.startswith(b"II") else ">"
        is_bigtiff = b"+" in signature
        self._word_size = 8 if is_bigtiff else 4  # bytes in a position, or an entry's count
        self._count_size = 8 if is_bigtiff else 2  # bytes in a directory's number of entries
        self._entry_size = 4 + 2 * self._word_size
        self.first = self._integer(self._word_size, self._word_size)

    def _integer(self, position: int, size: int) -> int:
        """The unsigned integer of `size` bytes at `position`."""
        return self.number(self.buffer[position : position + size])

    def number(self, value: Buffer) -> int:
        """The unsigned integer that these bytes stand for, in this structure's byte order."""
        return int.from_bytes(value, "little" if self.order == "<" else "big")

    def link_position(self, start: int) -> int:
        """Where the entries of the directory at `start` end, and its link to the next one lies."""
        return start + self._count_size + self._integer(start, self._count_size) * self._entry_size

    def link(self, start: int) -> int:
        """The position of the directory after the one at `start`; 0 for none."""
        return self._integer(self.link_position(start), self._word_size)

    def directory(self, start: int) -> Directory:
        """The entries of the directory at `start`, less any that are damaged."""
        if start < HEADER_SIZE:
            return {}
        entries = {}
        end = min(self.link_position(start), len(self.buffer) - self._entry_size + 1)
        for at in range(start + self._count_size, end, self._entry_size):
            tag = self._integer(at, 2)
            kind = self._integer(at + 2, 2)
            count = self._integer(at + 4, self._word_size)
            size = count * (SIZES.get(kind) or _BIGTIFF_SIZES.get(kind, 0))
            position = at + 4 + self._word_size
            if size > self._word_size:  # The entry holds only the value's position.
                position = self._integer(position, self._word_size)
            if size and position + size <= len(self.buffer):
                value = bytes(self.buffer[position : position + size])
                entries[tag] = Entry(kind, count, value, position)
        return entries

    def images(self) -> dict[int, Directory]:
        """The chain of directories and their sub-directories, by position."""
        directories: dict[int, Directory] = {}
        waiting = [self.first]
        while waiting and len(directories) < _MOST_IMAGES:
            start = waiting.pop(0)
            if start in directories:
                continue
            if entries := self.directory(start):
                directories[start] = entries
                children = Values(entries, self.order).numbers(_SUB_DIRECTORIES)
                waiting += map(int, children[:_MOST_IMAGES])
                waiting.append(self.link(start))
        return directories

    def child(self, parent: Directory, tag: int) -> Directory:
        """The directory that `tag` points to; empty if there is none."""
        return self.directory(self.number(parent[tag].value)) if tag in parent else {}


def pointer(position: int, order: str) -> Entry:
    """An entry that holds a position in the file, such as that of another directory."""
    return Entry(LONG, 1, struct.pack(order + "I", position))


def header(first: int, order: str) -> bytes:
    """The eight bytes that start a classic TIFF whose first directory lies at `first`."""
    return (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", first)


def pack(
    entries: Directory, start: int, order: str, placed: frozenset[int] = frozenset(), link: int = 0
) -> bytes:
    """The bytes of a classic directory and its values, to be written at the even position `start`.

    The values of the tags in `placed` already lie in the file at their `position`. `link` is the
    position of the next directory.
    """
    tags = sorted(tag for tag in entries if entries[tag].type in SIZES)
    values_start = start + 2 + ENTRY_SIZE * len(tags) + 4  # after the count, entries and link
    table = struct.pack(order + "H", len(tags))
    values = b""
    for tag in tags:
        stored = entries[tag]
        field = stored.value.ljust(4, b"\0")
        if tag in placed:
            field = pointer(stored.position, order).value
        elif len(field) > 4:
            field = pointer(values_start + len(values), order).value
            values += stored.value + bytes(len(stored.value) % 2)
        table += struct.pack(order + "HHI", tag, stored.type, stored.count) + field
    return table + pointer(link, order).value + values
