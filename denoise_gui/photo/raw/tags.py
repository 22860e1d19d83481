"""A RAW file's tags. rawpy gives the exposure, but not the camera's name or the EXIF."""

import io
import re
import struct
from contextlib import suppress
from typing import Any

import numpy as np
from PIL import Image

from denoise_gui.photo.metadata import exif, ifd
from denoise_gui.photo.raw.sensor import Camera

_MAKE, _MODEL, _ISO, _XMP, _SUB_DIRECTORIES, _PHOTOMETRIC = 271, 272, 34855, 700, 330, 262
# EXIF's ISO stops at 65535. Above it, the true figure is in one of these.
_LONG_ISO = 34866, 34867, 34865
_NOISE_PROFILE, _UNIQUE_MODEL = 51041, 50708
_SENSOR_DATA = 32803, 34892
# A DNG's colour matrices, calibration, baseline exposure, illuminants and forward matrices.
_COLOUR_TAGS = {*range(50721, 50725), 50727, 50728, 50730, 50778, 50779, 50964, 50965}
# Its crop and lens corrections, which hold for the same pixels only.
GEOMETRY_TAGS = {50719, 50720, 51009, 51022}
_NUMBER_TYPES = {3: "u2", 4: "u4", 5: "u4", 7: "u1", 10: "i4", 11: "f4", 12: "f8"}


def _as_tiff(data: bytes) -> ifd.Structure | None:
    """Most RAW formats are TIFF inside, some with a magic number of their own."""
    if data[:2] not in (b"II", b"MM") or data[6:14] == b"HEAPCCDR":
        return None
    return ifd.Structure((b"II*\0" if data[:2] == b"II" else b"MM\0*") + data[4:])


def _from_cr3(data: bytes) -> bytes:
    """CR3 keeps the main, EXIF and GPS directories as three TIFFs of their own."""
    joined = Image.Exif()
    for box, pointer in ((b"CMT1", 0), (b"CMT2", exif.EXIF), (b"CMT4", exif.GPS)):
        if (at := data.find(box, 0, 1 << 18)) >= 4:
            part = Image.Exif()
            part.load(data[at + 4 : at - 4 + int.from_bytes(data[at - 4 : at])])
            (joined.get_ifd(pointer) if pointer else joined).update(part)
    return joined.tobytes()[6:] if joined else b""


def _from_libraw(data: bytes, handle: Any) -> bytes:
    """For files with no EXIF at all, such as Canon's CRW."""
    made, shot = Image.Exif(), handle.other
    if found := re.search(rb"(Canon)\0(Canon [ -~]+)\0", data[-1 << 16 :]):
        made[_MAKE], made[_MODEL] = found[1].decode(), found[2].decode()
    details = {33434: shot.shutter_speed, 33437: shot.aperture, 37386: shot.focal_length}
    details[_ISO] = min(round(shot.iso_speed), 65535)
    if shot.timestamp and shot.timestamp.year > 1980:
        details[36867] = shot.timestamp.strftime("%Y:%m:%d %H:%M:%S")
    made.get_ifd(exif.EXIF).update({tag: value for tag, value in details.items() if value})
    return made.tobytes()[6:]


def find_exif(data: bytes, handle: Any, preview: bytes) -> tuple[bytes, bytes]:
    """The EXIF block and the XMP, from wherever this kind of file keeps them."""
    if tiff := _as_tiff(data):
        packet = tiff.directory(tiff.first).get(_XMP)
        if block := exif.extract(tiff.buffer):
            return block, packet.value.rstrip(b"\0") if packet else b""
    with suppress(OSError, ValueError, SyntaxError, struct.error):
        if data[4:12] == b"ftypcrx " and (block := _from_cr3(data)):
            return block, b""
        if exif.is_valid(block := Image.open(io.BytesIO(preview)).info.get("exif", b"")[6:]):
            return exif.extract(block), b""
    return _from_libraw(data, handle), b""


def camera_of(block: bytes, libraw_iso: float = 0) -> Camera:
    if not block:
        return Camera(iso=round(libraw_iso))
    tiff = ifd.Structure(block)
    main = tiff.directory(tiff.first)
    details = tiff.child(main, exif.EXIF)
    make, model = (
        main[tag].value.split(b"\0")[0].decode(errors="replace").strip() if tag in main else ""
        for tag in (_MAKE, _MODEL)
    )
    speeds = [
        int(_numbers(details[t], tiff)[0])
        for t in (_ISO, *_LONG_ISO)
        if _is_numeric(details.get(t))
    ]
    return Camera(make, model, next((s for s in speeds if s not in (0, 65535)), round(libraw_iso)))


def _is_numeric(entry: ifd.Entry | None) -> bool:
    return entry is not None and entry.type in _NUMBER_TYPES


def _numbers(entry: ifd.Entry, tiff: ifd.Structure) -> list[Any]:
    return np.frombuffer(entry.value, tiff.order + _NUMBER_TYPES[entry.type]).tolist()


def dng_tags(data: bytes) -> tuple[dict[int, Any], tuple[tuple[float, float], ...]]:
    """A DNG's tags that ours should repeat, as {tag: (type, numbers)}; and its noise profile."""
    tiff = _as_tiff(data)
    if tiff is None or _UNIQUE_MODEL not in (found := tiff.directory(tiff.first)):
        return {}, ()
    starts = (
        _numbers(found[_SUB_DIRECTORIES], tiff) if _is_numeric(found.get(_SUB_DIRECTORIES)) else []
    )
    for child in map(tiff.directory, starts):
        if _PHOTOMETRIC in child and tiff.number(child[_PHOTOMETRIC].value) in _SENSOR_DATA:
            found = found | child
            break
    wanted = _COLOUR_TAGS | GEOMETRY_TAGS | {_NOISE_PROFILE}
    kept = {
        t: (e.type, _numbers(e, tiff)) for t, e in found.items() if t in wanted and _is_numeric(e)
    }
    noise = kept.pop(_NOISE_PROFILE, (0, []))[1]
    pairs = tuple(zip(noise[::2], noise[1::2], strict=False))
    return kept, pairs if all(0 < a < 1 and -1 < b < 1 for a, b in pairs) else ()
