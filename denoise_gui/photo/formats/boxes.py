"""The boxes that AVIF, HEIF and JPEG XL files are made of."""

from collections.abc import Iterator

from denoise_gui.photo.model import Unsupported

# Boxes that hold others, and the bytes that come before those.
_PARENTS = {b"meta": 4, b"iprp": 0, b"ipco": 0}


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each box's type and content."""
    at = 0
    while at + 8 <= len(data):
        size, header = int.from_bytes(data[at : at + 4]) or len(data) - at, 8
        if size == 1:
            size, header = int.from_bytes(data[at + 8 : at + 16]), 16
        if size < header or at + size > len(data):
            if bytes(data[at + 4 : at + 8]).isalnum():
                raise Unsupported("the file is cut short")
            return  # Some phones append data of their own.
        yield bytes(data[at + 4 : at + 8]), data[at + header : at + size]
        at += size


def properties(data: bytes, wanted: bytes) -> Iterator[bytes]:
    """The contents of an image's properties of one type."""
    for kind, content in boxes(data):
        if kind == wanted:
            yield content
        elif kind in _PARENTS:
            yield from properties(content[_PARENTS[kind] :], wanted)


def box(kind: bytes, content: bytes) -> bytes:
    return (8 + len(content)).to_bytes(4) + kind + content


def brands(start: bytes) -> set[bytes]:
    """What the start of a file says it is."""
    end = min(len(start), int.from_bytes(start[:4])) if start[4:8] == b"ftyp" else 0
    return {start[at : at + 4] for at in range(8, end, 4)}
