"""OpenEXR. Its values are linear light; all that is not the colour passes through."""

import contextlib
import io
import re
import struct
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Native, Unsupported, check_size
from denoise_gui.photo.scale import Scale

_PLACE = {"latitude", "longitude", "altitude"}
_OF_THE_LAYOUT = {"channels", "tiles", "type", "chunkCount", "lineOrder", "preview"}
_WINDOWS = {"dataWindow", "displayWindow"}
_WINDOW = re.compile(rb"dataWindow\0box2i\0\x10\0\0\0(.{16})", re.DOTALL)
_DEEP = 0x08


class _Part(NamedTuple):
    header: dict[str, Any]
    channels: dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class _Parts(Native):
    """`names` are the first part's channels that are the photo, with alpha last."""

    format = "OpenEXR"
    parts: tuple[_Part, ...]
    names: tuple[str, ...]

    def fits(self, size: tuple[int, ...]) -> bool:
        return self.parts[0].channels[self.names[0]].shape == size

    def without_position(self) -> Self:
        if not any(_PLACE & part.header.keys() for part in self.parts):
            return self
        parts = (
            _Part({key: one for key, one in header.items() if key not in _PLACE}, channels)
            for header, channels in self.parts
        )
        return replace(self, parts=tuple(parts))

    def losses(self, in_own_format: bool, size: tuple[int, int]) -> list[str]:
        others = sum(len(part.channels) for part in self.parts) - len(self.names)
        lost = others > 0 and not (in_own_format and self.fits(size))
        return [f"Its {others} further channel(s) are kept in a full-size OpenEXR only."] * lost


def _picture_in(channels: dict[str, NDArray[Any]]) -> tuple[str, ...]:
    layers = {name[:-1] for name in channels if name[-2:] in ("R", ".R")}
    for layer in sorted(layers, key=lambda name: (name != "", "Combined" not in name, name)):
        if {f"{layer}G", f"{layer}B"} <= channels.keys():
            return tuple(layer + letter for letter in "RGBA" if layer + letter in channels)
    if "RY" in channels:
        raise Unsupported("its kind of colour (luminance and chroma) is not supported")
    if "Y" in channels:
        return tuple(name for name in "YA" if name in channels)
    return (next(iter(channels)),)


def _decode(file: BinaryIO) -> Stored:
    import OpenEXR

    data = file.read()
    if len(data) > 5 and data[5] & _DEEP:
        raise Unsupported("deep OpenEXR images are not supported")
    for found in _WINDOW.finditer(data):
        left, top, right, bottom = struct.unpack("<4i", found[1])
        check_size(abs(right - left + 1), abs(bottom - top + 1))
    # It prints a warning for a part that it cannot read, and goes on without it.
    with contextlib.redirect_stdout(complaints := io.StringIO()):
        read = OpenEXR.File(io.BytesIO(data), separate_channels=True)
    if complaints.getvalue() or not read.parts:
        raise Unsupported("the OpenEXR file is damaged, or cut short")
    parts = tuple(
        _Part(dict(part.header), {name: one.pixels for name, one in part.channels.items()})
        for part in read.parts
    )
    names = _picture_in(parts[0].channels)
    samples = np.stack(
        [parts[0].channels[name] for name in names], 2, dtype=np.float32, casting="unsafe"
    )
    metadata = Metadata(scale=Scale.whole(0, 1, is_light=True), native=_Parts(parts, names))
    return Stored(samples, metadata, premultiplied=len(names) in (2, 4))


def _as_before(plane: NDArray[Any], before: NDArray[Any]) -> NDArray[Any]:
    """In its type, with its NaNs, and free of what dividing by alpha and back has rounded."""
    with np.errstate(invalid="ignore"):
        same = ~np.isfinite(before) | np.isclose(plane, before, rtol=3e-7, atol=0)
    limits: Any = (np.finfo if before.dtype.kind == "f" else np.iinfo)(before.dtype)
    return np.where(same, before, plane.clip(limits.min, limits.max).astype(before.dtype))


def _encode(file: BinaryIO, stored: Stored, _quality: int) -> list[str]:
    import OpenEXR

    planes, native = list(np.moveaxis(stored.samples, 2, 0)), stored.metadata.native
    if len(planes) in (2, 4):
        planes[:-1] = [np.where(planes[-1] > 1e-6, one * planes[-1], one) for one in planes[:-1]]
    names = ("Y", "YA", "RGB", "RGBA")[len(planes) - 1]
    parts = [_Part({}, dict(zip(names, planes, strict=True)))]
    if isinstance(native, _Parts):
        header, channels = native.parts[0]
        if native.fits(planes[0].shape) and len(planes) == len(native.names):
            pairs = zip(native.names, planes, strict=True)
            new = {name: _as_before(plane, channels[name]) for name, plane in pairs}
            parts = [_Part(header, channels | new), *native.parts[1:]]
        else:
            parts[0].header.update({key: header[key] for key in header.keys() - _WINDOWS})
    written = [
        OpenEXR.Part(
            {key: one for key, one in header.items() if key not in _OF_THE_LAYOUT}
            | {"type": OpenEXR.scanlineimage, "compression": OpenEXR.ZIP_COMPRESSION},
            {name: np.ascontiguousarray(plane) for name, plane in channels.items()},
            header.get("name", ""),
        )
        for header, channels in parts
    ]
    OpenEXR.File(written).write(encoded := io.BytesIO())
    file.write(encoded.getbuffer())
    return []


FORMAT = Format(
    "OpenEXR", (".exr",), lambda start: start[:4] == b"\x76\x2f\x31\x01", (32,), _decode, _encode,
    holds_tags=False,
)  # fmt: skip
