"""The boxes that AVIF, HEIF and JPEG XL files are made of."""

from collections.abc import Iterator

from denoise_gui.photo.model import Unsupported

# The types of box that hold others, each with the number of bytes that come before those.
_PARENTS = {b"meta": 4, b"iprp": 0, b"ipco": 0}


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The type and content of each outermost box. Raises Unsupported if one is cut short."""
    at = 0
    while at + 8 <= len(data):
        size = int.from_bytes(data[at : at + 4]) or len(data) - at  # 0 stands for all the rest.
        kind = bytes(data[at + 4 : at + 8])
        header_size = 8
        if size == 1:  # The true size follows the type, in 64 bits.
            size = int.from_bytes(data[at + 8 : at + 16])
            header_size = 16
        if size < header_size or at + size > len(data):
            if kind.isalnum():
                raise Unsupported("the file is cut short")
            return  # Some phones append data of their own.
        yield kind, data[at + header_size : at + size]
        at += size


def properties(data: bytes, wanted: bytes) -> Iterator[bytes]:
    """The content of each image property in an AVIF or HEIF file whose type is `wanted`."""
    for kind, content in boxes(data):
        if kind == wanted:
            yield content
        elif kind in _PARENTS:
            yield from properties(content[_PARENTS[kind] :], wanted)


def box(kind: bytes, content: bytes) -> bytes:
    """A whole box: its size, its four-letter type and its content."""
    return (8 + len(content)).to_bytes(4) + kind + content


def brands(start: bytes) -> set[bytes]:
    """The four-letter brands, such as b"avif", by which the start of a file says what it is."""
    if start[4:8] != b"ftyp":
        return set()
    end = min(len(start), int.from_bytes(start[:4]))
    return {start[at : at + 4] for at in range(8, end, 4)}
