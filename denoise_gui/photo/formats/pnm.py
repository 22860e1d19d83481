"""PBM, PGM, PPM and PFM. Pillow would cut 16-bit colour to 8 bits, and forget the largest value."""

import re
from dataclasses import dataclass
from typing import BinaryIO, Self

import numpy as np

from denoise_gui._base.planes import Array, Integers
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Native, Unsupported, check_size

# A file starts with P and its kind: 1, 2 and 3 are black and white, grey and colour as text; 4, 5
# and 6 are the same in binary; f and F are grey and colour floats. The width and height follow,
# and then, except in black and white, the largest value (for floats, a number with a sign).
_NUMBER = rb"(?:\s|#[^\r\n]*+)++([-+.\deE]+)"  # with the spaces and comments before it
_HEADER = re.compile(rb"P[14](?:%b%b)\s|P.%b%b%b(?:#[^\r\n]*)?\s" % ((_NUMBER,) * 5))
_COMMENT = re.compile(rb"# ?([^\r\n]*)")
_CUT_SHORT = "the PNM file is cut short"


@dataclass(frozen=True)
class _Largest(Native):
    """The value that stood for white in the file, such as 4095 from a 12-bit camera."""

    format = "PNM"
    value: int

    def without_position(self) -> Self:
        return self


def _rescaled(samples: Integers, largest: int, new_largest: int) -> Integers:
    """Samples of 0..`largest` brought to 0..`new_largest`, in 8 bits if they fit, or in 16."""
    table = np.rint(np.arange(largest + 1) * (new_largest / largest))
    return table.astype("u1" if new_largest < 256 else "u2")[samples]


def _from_text(body: bytes, kind: bytes, count: int) -> Array:
    """The first `count` samples of a file that holds them as text, in a flat array."""
    body = _COMMENT.sub(b"", body)
    if kind == b"1":  # Each digit is a sample, and 0 is white.
        values: Array = np.frombuffer(b"".join(body.split()), np.uint8) == ord("0")
    else:
        values = np.array(body.split(maxsplit=count)[:count], np.uint32)
    if len(values) < count:
        raise Unsupported(_CUT_SHORT)
    return values[:count].astype(np.uint32)


def _from_bytes(body: memoryview, dtype: str, count: int) -> Array:
    """The first `count` values of a `dtype` such as ">u2", flat and in native byte order."""
    if len(body) < count * np.dtype(dtype).itemsize:
        raise Unsupported(_CUT_SHORT)
    return np.frombuffer(body, dtype, count).astype(dtype[1:])


def _decode(file: BinaryIO) -> Stored:
    data = file.read()
    header = _HEADER.match(data)
    if not header:
        raise Unsupported("the PNM file is damaged, or cut short")
    kind = data[1:2]
    numbers = [group for group in header.groups() if group]
    numbers.append(b"1")  # the largest value of black and white, whose header gives none
    width, height = int(numbers[0]), int(numbers[1])
    body = memoryview(data)[header.end() :]
    check_size(max(width, 0), max(height, 0))
    channels = 3 if kind in b"36F" else 1
    shape = height, width, channels
    count = height * width * channels
    comment = b"\n".join(_COMMENT.findall(header[0]))
    if kind in b"fF":  # The third number's sign gives the byte order, and the rows run upwards.
        values = _from_bytes(body, "<f4" if float(numbers[2]) < 0 else ">f4", count)
        return Stored(values.reshape(shape)[::-1], Metadata())
    largest = int(numbers[2])
    if not 0 < largest < 65536:
        raise Unsupported(f"the PNM file is damaged (its largest value is {largest})")
    if kind == b"4":
        bytes_per_row = (width + 7) // 8
        rows = _from_bytes(body, "|u1", height * bytes_per_row).reshape(height, -1)
        values = 1 - np.unpackbits(rows, axis=1, count=width)
    elif kind in b"123":
        values = _from_text(bytes(body), kind, count)
    else:
        values = _from_bytes(body, "|u1" if largest < 256 else ">u2", count)
    samples = _rescaled(np.minimum(values, largest), largest, 255 if largest < 256 else 65535)
    native = _Largest(largest) if largest > 1 else None
    return Stored(samples.reshape(shape), Metadata(comment=comment, native=native))


def _encode(file: BinaryIO, stored: Stored, _quality: int) -> list[str]:
    """Write the file, and return a sentence for each thing that had to be left out."""
    samples, native = stored.samples, stored.metadata.native
    height, width, channels = samples.shape
    largest = np.iinfo(samples.dtype).max
    if isinstance(native, _Largest) and (native.value < 256) == (largest < 256):
        samples = _rescaled(samples, largest, native.value)
        largest = native.value
    comment = b"".join(b"# %b\n" % line for line in stored.metadata.comment.splitlines())
    file.write(b"P%d\n%b%d %d\n%d\n" % (5 if channels == 1 else 6, comment, width, height, largest))
    file.write(samples.astype(samples.dtype.newbyteorder(">"), "C").data)
    return []


FORMAT = Format(
    "PNM", (".pnm", ".pgm", ".ppm"), lambda start: bool(re.match(rb"P[1-6fF][\s#]", start)),
    (8, 16), _decode, _encode, holds_alpha=False, holds_tags=False, also_opens=(".pbm", ".pfm"),
)  # fmt: skip
