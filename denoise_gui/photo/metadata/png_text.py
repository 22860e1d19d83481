"""PNG's text chunks, and the profiles that ImageMagick and Exiv2 keep in them as hexadecimal."""

import zlib

KINDS = b"tEXt", b"zTXt", b"iTXt"
RAW_PROFILE = b"Raw profile type "
_MOST_INFLATED = 64 << 20  # bytes


def key(body: bytes) -> bytes:
    """The keyword that starts a text chunk's body."""
    return body.partition(b"\0")[0]


def content(kind: bytes, body: bytes) -> bytes:
    """What follows the keyword in a text or iCCP chunk, inflated if it was compressed.

    A raw profile is also decoded from hexadecimal. Raises ValueError if the chunk is damaged.
    """
    text = body.partition(b"\0")[2]
    try:
        if kind == b"tEXt":
            is_compressed = False
        elif kind == b"iTXt":  # A flag, a method, a language and a translated keyword come first.
            is_compressed = bool(text[0])
            text = text[2:].split(b"\0", 2)[2]
        else:  # The method of compression comes first.
            is_compressed = True
            text = text[1:]
        if is_compressed:
            text = zlib.decompressobj().decompress(text, _MOST_INFLATED)
        if body.startswith(RAW_PROFILE):  # An empty line, its name and its length come first.
            return bytes.fromhex(text.split(b"\n", 3)[3].decode())
    except (IndexError, zlib.error) as error:
        raise ValueError("a damaged chunk") from error
    return text
