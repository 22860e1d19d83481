"""PBM, PGM, PPM and PFM. Pillow would cut 16-bit colour to 8 bits, and forget the largest value."""

import re
from dataclasses import dataclass
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Native, Unsupported, check_size

_NUMBER = rb"(?:\s|#[^\r\n]*+)++([-+.\deE]+)"
_HEADER = re.compile(rb"P[14](?:%b%b)\s|P.%b%b%b(?:#[^\r\n]*)?\s" % ((_NUMBER,) * 5))
_COMMENT = re.compile(rb"# ?([^\r\n]*)")
_CUT_SHORT = "the PNM file is cut short"


@dataclass(frozen=True)
class _Largest(Native):
    """Such as 4095, from a 12-bit camera."""

    format = "PNM"
    value: int

    def without_position(self) -> Self:
        return self


def _rescaled(samples: NDArray[Any], largest: int, new_largest: int) -> NDArray[Any]:
    table = np.rint(np.arange(largest + 1) * (new_largest / largest))
    return table.astype("u1" if new_largest < 256 else "u2")[samples]


def _from_text(body: bytes, kind: bytes, count: int) -> NDArray[Any]:
    body = _COMMENT.sub(b"", body)
    if kind == b"1":
        values: Any = np.frombuffer(b"".join(body.split()), np.uint8) == ord("0")
    else:
        values = np.array(body.split(maxsplit=count)[:count], np.uint32)
    if len(values) < count:
        raise Unsupported(_CUT_SHORT)
    return values[:count].astype(np.uint32)


def _from_bytes(body: memoryview, dtype: str, count: int) -> NDArray[Any]:
    if len(body) < count * np.dtype(dtype).itemsize:
        raise Unsupported(_CUT_SHORT)
    return np.frombuffer(body, dtype, count).astype(dtype[1:])


def _decode(file: BinaryIO) -> Stored:
    if not (header := _HEADER.match(data := file.read())):
        raise Unsupported("the PNM file is damaged, or cut short")
    numbers, kind = [*filter(None, header.groups()), b"1"], data[1:2]
    width, height, body = int(numbers[0]), int(numbers[1]), memoryview(data)[header.end() :]
    check_size(max(width, 0), max(height, 0))
    shape = height, width, 3 if kind in b"36F" else 1
    count, comment = height * width * shape[2], b"\n".join(_COMMENT.findall(header[0]))
    if kind in b"fF":
        values = _from_bytes(body, "<f4" if float(numbers[2]) < 0 else ">f4", count)
        return Stored(values.reshape(shape)[::-1], Metadata())
    if not 0 < (largest := int(numbers[2])) < 65536:
        raise Unsupported(f"the PNM file is damaged (its largest value is {largest})")
    if kind == b"4":
        rows = _from_bytes(body, "|u1", height * -(-width // 8)).reshape(height, -1)
        values = 1 - np.unpackbits(rows, axis=1, count=width)
    elif kind in b"123":
        values = _from_text(bytes(body), kind, count)
    else:
        values = _from_bytes(body, "|u1" if largest < 256 else ">u2", count)
    samples = _rescaled(np.minimum(values, largest), largest, 255 if largest < 256 else 65535)
    native = _Largest(largest) if largest > 1 else None
    return Stored(samples.reshape(shape), Metadata(comment=comment, native=native))


def _encode(file: BinaryIO, stored: Stored, _quality: int) -> list[str]:
    samples, native = stored.samples, stored.metadata.native
    height, width, channels = samples.shape
    largest = np.iinfo(samples.dtype).max
    if isinstance(native, _Largest) and (native.value < 256) == (largest < 256):
        samples, largest = _rescaled(samples, largest, native.value), native.value
    comment = b"".join(b"# %b\n" % line for line in stored.metadata.comment.splitlines())
    file.write(b"P%d\n%b%d %d\n%d\n" % (5 if channels == 1 else 6, comment, width, height, largest))
    file.write(samples.astype(samples.dtype.newbyteorder(">"), "C").data)
    return []


FORMAT = Format(
    "PNM", (".pnm", ".pgm", ".ppm"), lambda start: bool(re.match(rb"P[1-6fF][\s#]", start)),
    (8, 16), _decode, _encode, holds_alpha=False, holds_tags=False, also_opens=(".pbm", ".pfm"),
)  # fmt: skip
