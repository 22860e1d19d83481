"""PNG's text chunks, and the profiles that ImageMagick and Exiv2 keep in them as hexadecimal."""

import zlib

KINDS = b"tEXt", b"zTXt", b"iTXt"
RAW_PROFILE = b"Raw profile type "
_MOST_INFLATED = 64 << 20


def key(body: bytes) -> bytes:
    return body.partition(b"\0")[0]


def content(kind: bytes, body: bytes) -> bytes:
    """What follows the keyword, also in an iCCP chunk. Raises ValueError."""
    rest, compressed = body.partition(b"\0")[2], kind != b"tEXt"
    try:
        if kind == b"iTXt":
            rest, compressed = rest[2:].split(b"\0", 2)[2], bool(rest[0])
        elif compressed:
            rest = rest[1:]
        text = zlib.decompressobj().decompress(rest, _MOST_INFLATED) if compressed else rest
        if body.startswith(RAW_PROFILE):
            return bytes.fromhex(text.split(b"\n", 3)[3].decode())
    except (IndexError, zlib.error) as error:
        raise ValueError("a damaged chunk") from error
    return text
