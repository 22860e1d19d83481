"""Small files in the camera makers' own RAW formats, with just the tags that LibRaw needs."""

import io
import struct
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui.photo.metadata import ifd
from tools.synthetic.raw import TO_CAMERA, X_TRANS

WHITE = 15000
GAINS = np.array([2, 1, 1.5])
# The 8-bit sRGB of a chart's patches, in four rows of six. The last row is grey.
PATCHES = np.array(
    [
        (120, 80, 65), (195, 150, 130), (95, 120, 160), (90, 110, 65), (130, 130, 175),
        (100, 190, 170), (215, 125, 45), (80, 90, 165), (190, 90, 100), (95, 60, 110),
        (155, 190, 65), (225, 165, 45), (55, 60, 150), (70, 150, 75), (175, 55, 60),
        (230, 200, 40), (185, 85, 150), (30, 135, 160),
        *((level,) * 3 for level in (235, 200, 160, 122, 85, 50)),
    ]
).reshape(4, 6, 3)  # fmt: skip
_BYTE, _ASCII, _SHORT, _LONG, _RATIONAL, _UNDEFINED, _SIGNED_SHORT = 1, 2, 3, 4, 5, 7, 8
_MAKER_NOTE, _EXIF, _SUB_DIRECTORIES = 37500, 34665, 330
Tags = dict[int, tuple[int, Any]]  # by tag: its type and its values


def chart(side: int = 60) -> Any:
    """The chart in linear sRGB, with patches of `side` pixels."""
    return np.kron(to_linear(PATCHES / 255), np.ones((side, side, 1)))


def patches_of(pixels: Any) -> Any:
    """The mean 8-bit colour in the middle of each patch of a developed chart: (4, 6, 3)."""
    side = len(pixels) // 4
    cells = pixels[: 4 * side, : 6 * side].reshape(4, side, 6, side, 3)
    return 255 * cells[:, side // 4 : -side // 4, :, side // 4 : -side // 4].mean(axis=(1, 3))


def recorded(
    light: Any, black: float, pattern: str = "RG GB", to_camera: Any = TO_CAMERA, noise: float = 4
) -> Any:
    """The counts for linear sRGB `light`. With the pattern "", every pixel has three."""
    signal = light @ (to_camera / GAINS[:, None]).T
    if pattern:
        tile = np.array([["RGB".index(letter) for letter in row] for row in pattern.split()])
        y, x = np.indices(light.shape[:2])
        signal = signal[y, x, tile[y % len(tile), x % len(tile)]]
    counts = (
        black + signal * (WHITE - black) + np.random.default_rng(0).normal(0, noise, signal.shape)
    )
    return np.rint(counts).clip(0, WHITE).astype("<u2")


def jpeg_of(light: Any, **options: Any) -> bytes:
    """A camera's preview of linear sRGB `light`."""
    image = Image.fromarray(np.rint(255 * to_encoded(light.clip(0, 1))).astype("u1"))
    image.save(file := io.BytesIO(), "JPEG", quality=95, **options)
    return file.getvalue()


class _Tiff:
    """A little-endian TIFF that grows at its end."""

    def __init__(self, after_header: bytes = b"") -> None:
        self._data = bytearray(bytes(8) + after_header)

    @property
    def end(self) -> int:
        return len(self._data)

    def put(self, data: bytes) -> int:
        """Append bytes, and return their position."""
        start = self.end
        self._data += data + bytes(len(data) % 2)
        return start

    def directory(self, tags: Tags, link: int = 0) -> int:
        """Append a directory, and return its position."""
        entries = {tag: ifd.entry(*field, "<") for tag, field in tags.items()}
        return self.put(ifd.pack(entries, self.end, "<", link=link))

    def exif(self, note: bytes) -> int:
        """Append an EXIF directory with a maker note that points only into itself."""
        return self.directory({34855: (_SHORT, 800), _MAKER_NOTE: (_UNDEFINED, note)})

    def exif_with(self, note: Tags) -> int:
        """Append an EXIF directory whose maker note is a directory that points into the file."""
        start = self.directory(note)
        entries = {_MAKER_NOTE: ifd.Entry(_UNDEFINED, self.end - start, b"", start)}
        entries[34855] = ifd.entry(_SHORT, 800, "<")
        return self.put(ifd.pack(entries, self.end, "<", placed=frozenset(entries) - {34855}))

    def whole(self, first: int) -> bytes:
        return ifd.header(first, "<") + bytes(self._data[8:])


def _names(make: str, model: str) -> Tags:
    return {271: (_ASCII, make.encode() + b"\0"), 272: (_ASCII, model.encode() + b"\0")}


def _sensor(tiff: _Tiff, counts: Any, coded: bytes, compression: int) -> Tags:
    """Append a sensor's data, and return the tags for it."""
    planes = 3 if counts.ndim == 3 else 1
    tags = {254: (_LONG, 0), 256: (_LONG, counts.shape[1]), 257: (_LONG, len(counts))}
    tags |= {259: (_SHORT, compression), 262: (_SHORT, 32803 if planes == 1 else 34892)}
    tags |= {273: (_LONG, tiff.put(coded)), 279: (_LONG, len(coded)), 278: (_LONG, len(counts))}
    tags |= {277: (_SHORT, planes), 284: (_SHORT, 1)}
    mosaic: Tags = {33421: (_SHORT, [2, 2]), 33422: (_BYTE, bytes([0, 1, 1, 2]))}
    return {**tags, 258: (_SHORT, [14] * planes), **(mosaic if planes == 1 else {})}


def _preview(tiff: _Tiff, jpeg: bytes) -> Tags:
    return {259: (_SHORT, 6), 513: (_LONG, tiff.put(jpeg)), 514: (_LONG, len(jpeg))} if jpeg else {}


def _in_14_bits(counts: Any) -> bytes:
    """Pack counts tightly, the lowest bit first."""
    bits = np.unpackbits(counts.reshape(-1, 1).view("u1"), axis=1, bitorder="little")
    return np.packbits(bits[:, :14], bitorder="little").tobytes()


def write_nef(
    path: Path,
    counts: Any,
    model: str = "NIKON Z 8",
    black: int = 1008,
    preview: bytes = b"",
    gains: Any = GAINS,
    coded: bytes = b"",
) -> Path:
    """Nikon's: uncompressed; or pixel shift, if `counts` have three colours; or `coded` somehow."""
    tiff, note = _Tiff(), _Tiff()
    coded = _in_14_bits(counts) if counts.ndim == 3 else coded
    sensor = tiff.directory(_sensor(tiff, counts, coded or counts.tobytes(), 34713 if coded else 1))
    levels: Tags = {1: (_UNDEFINED, b"0211"), 0x3D: (_SHORT, [black] * 4)}
    if gains is not None:
        levels[0x0C] = _RATIONAL, [gains[0], gains[2], 1, 1]
    main = _names("NIKON CORPORATION", model) | _preview(tiff, preview)
    main[_EXIF] = _LONG, tiff.exif(b"Nikon\0\2\x11\0\0" + note.whole(note.directory(levels)))
    main |= {254: (_LONG, 1), _SUB_DIRECTORIES: (_LONG, sensor)}
    path.write_bytes(tiff.whole(tiff.directory(main)))
    return path


def write_arw(path: Path, counts: Any, more: Tags, compression: int = 1) -> Path:
    """Sony's, with black at 512, and `more` tags beside the sensor's data."""
    tiff = _Tiff()
    sensor = _sensor(tiff, counts, counts.tobytes(), compression) | more
    sensor[0x7310] = _SHORT, [512] * 4
    sensor[0x7313] = _SIGNED_SHORT, 1024 * GAINS[[0, 1, 1, 2]]
    main = _names("SONY", "ILCE-7RM3") | {254: (_LONG, 1)}
    main[_SUB_DIRECTORIES] = _LONG, tiff.directory(sensor)
    path.write_bytes(tiff.whole(tiff.directory(main)))
    return path


def write_raf(path: Path, light: Any, top: int = 0, left: int = 0, bias: float = 0) -> Path:
    """Fujifilm's X-Trans, with a black margin around the picture, exposed by `bias` stops."""
    framed = np.pad(light * 2**bias, [(top, -top % 6), (left, -left % 6), (0, 0)])
    counts = recorded(framed, 1022, X_TRANS)
    (names := Image.Exif()).update({271: "FUJIFILM", 272: "X-T3"})
    names.endian = "<"  # LibRaw reads the counts in EXIF's byte order.
    jpeg = jpeg_of(light, exif=names)
    jpeg = jpeg[:2] + jpeg[20:]  # without JFIF's segment, since EXIF must come first
    pairs = {0x100: counts.shape, 0x110: (top, left), 0x111: light.shape[:2], 0x121: counts.shape}
    records = {number: struct.pack(">2h", *pair) for number, pair in pairs.items()}
    records[0x130] = bytes([12] * 4)
    records[0x131] = bytes(map("RGB".index, X_TRANS.replace(" ", "")))[::-1]
    records[0x9650] = struct.pack(">2h", round(100 * bias), 100)
    table = len(records).to_bytes(4)
    for number, value in records.items():
        table += struct.pack(">2H", number, len(value)) + value
    tiff = _Tiff()
    sensor: Tags = {0xF001: (_LONG, counts.shape[1]), 0xF002: (_LONG, len(counts))}
    sensor |= {0xF003: (_LONG, 14), 0xF007: (_LONG, 2048), 0xF008: (_LONG, counts.nbytes)}
    sensor |= {0xF00A: (_LONG, [1022] * 36), 0xF00E: (_LONG, 302 * GAINS[[1, 0, 2]])}
    first = tiff.directory({0xF000: (13, tiff.directory(sensor))})
    parts = jpeg, table, tiff.whole(first).ljust(2048, b"\0") + counts.tobytes()
    header = b"FUJIFILMCCD-RAW 0201FF159505X-T3".ljust(60, b"\0") + b"0100".ljust(24, b"\0")
    at = 148
    for part in parts:
        header += struct.pack(">2I", at, len(part))
        at += len(part)
    path.write_bytes(header.ljust(148, b"\0") + b"".join(parts))
    return path


def write_cr2(path: Path, counts: Any, model: str, margin: int, note: Tags) -> Path:
    """Canon's, whose picture starts `margin` sites from the top and the left."""
    height, width = counts.shape
    options = {"colorspace": "UNKNOWN", "outcolorspace": "UNKNOWN", "bitspersample": 14}
    coded = imagecodecs.jpeg8_encode(counts.reshape(height, -1, 2), lossless=True, **options)
    tiff = _Tiff(b"CR\2\0" + bytes(4))
    sensor: Tags = {259: (_SHORT, 6), 273: (_LONG, tiff.put(coded)), 279: (_LONG, len(coded))}
    borders = [34, width, height, 1, 1, margin, margin, width - 1, height - 1, *[0] * 8]
    main = _names("Canon", model)
    main[_EXIF] = _LONG, tiff.exif_with({0xE0: (_SHORT, borders)} | note)
    path.write_bytes(tiff.whole(tiff.directory(main, link=tiff.directory(sensor))))
    return path
