"""OpenEXR. Its values are linear light; all that is not the colour passes through."""

import contextlib
import io
import re
import struct
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np

from denoise_gui._base.planes import Array, Floats
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Native, Unsupported, check_size
from denoise_gui.photo.scale import Scale

# Header attributes: where the photo was taken, how its pixels were stored, and where they lie.
_PLACE = {"latitude", "longitude", "altitude"}
_OF_THE_LAYOUT = {"channels", "tiles", "type", "chunkCount", "lineOrder", "preview"}
_WINDOWS = {"dataWindow", "displayWindow"}
_DATA_WINDOW = re.compile(rb"dataWindow\0box2i\0\x10\0\0\0(.{16})", re.DOTALL)
_DEEP = 0x08  # a flag in the file's sixth byte
_LEAST_ALPHA = 1e-6  # Reading did not divide by an alpha this small, so writing does not multiply.
_ROUNDING = 3e-7  # the relative change that is put down to dividing by alpha and back


class _Part(NamedTuple):
    """One of a file's images: its header's attributes, and (height, width) planes by name."""

    header: dict[str, Any]
    channels: dict[str, Array]


@dataclass(frozen=True, eq=False)
class _Parts(Native):
    """All the parts of a file, as they were read.

    `names` are the first part's channels that are the photo, with alpha last.
    """

    format = "OpenEXR"
    parts: tuple[_Part, ...]
    names: tuple[str, ...]

    def fits(self, size: tuple[int, ...]) -> bool:
        """Whether the photo had this height and width in the file."""
        return self.parts[0].channels[self.names[0]].shape == size

    def without_position(self) -> Self:
        if not any(_PLACE & part.header.keys() for part in self.parts):
            return self
        parts = (_Part(_without(header, _PLACE), channels) for header, channels in self.parts)
        return replace(self, parts=tuple(parts))

    def losses(self, in_own_format: bool, size: tuple[int, int]) -> list[str]:
        """A sentence for each part of this that would not be saved."""
        further = sum(len(part.channels) for part in self.parts) - len(self.names)
        if further > 0 and not (in_own_format and self.fits(size)):
            return [f"Its {further} further channel(s) are kept in a full-size OpenEXR only."]
        return []


def _without(header: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    return {key: value for key, value in header.items() if key not in keys}


def _picture_in(channels: dict[str, Array]) -> tuple[str, ...]:
    """The names of the channels that are the photo: RGB, or Y, each with any alpha; or the first.

    Among layers of RGB, the one without a name is preferred, and then one called "Combined".
    """
    layers = {name[:-1] for name in channels if name == "R" or name.endswith(".R")}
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
    for window in _DATA_WINDOW.finditer(data):
        left, top, right, bottom = struct.unpack("<4i", window[1])
        check_size(abs(right - left + 1), abs(bottom - top + 1))
    # OpenEXR prints a warning for a part that it cannot read, and goes on without it.
    complaints = io.StringIO()
    with contextlib.redirect_stdout(complaints):
        exr = OpenEXR.File(io.BytesIO(data), separate_channels=True)
    if complaints.getvalue() or not exr.parts:
        raise Unsupported("the OpenEXR file is damaged, or cut short")
    parts = tuple(
        _Part(dict(part.header), {name: channel.pixels for name, channel in part.channels.items()})
        for part in exr.parts
    )
    names = _picture_in(parts[0].channels)
    samples = np.stack(
        [parts[0].channels[name] for name in names], 2, dtype=np.float32, casting="unsafe"
    )
    metadata = Metadata(scale=Scale.whole(0, 1, is_light=True), native=_Parts(parts, names))
    return Stored(samples, metadata, premultiplied=len(names) in (2, 4))


def _as_before(plane: Floats, before: Array) -> Array:
    """A (height, width) plane in the type of the channel that it was read from, `before`.

    That channel's NaNs and infinities come back, as do values that were only rounded by dividing
    by alpha and back.
    """
    with np.errstate(invalid="ignore"):
        unchanged = ~np.isfinite(before) | np.isclose(plane, before, rtol=_ROUNDING, atol=0)
    limits = np.finfo(before.dtype) if before.dtype.kind == "f" else np.iinfo(before.dtype)
    return np.where(unchanged, before, plane.clip(limits.min, limits.max).astype(before.dtype))


def _encode(file: BinaryIO, stored: Stored, _quality: int) -> list[str]:
    """Write the file, and return a sentence for each thing that had to be left out."""
    import OpenEXR

    planes = list(np.moveaxis(stored.samples, 2, 0))
    if len(planes) in (2, 4):  # OpenEXR holds colours multiplied by alpha.
        alpha = planes[-1]
        planes[:-1] = [
            np.where(alpha > _LEAST_ALPHA, plane * alpha, plane) for plane in planes[:-1]
        ]
    names = ("Y", "YA", "RGB", "RGBA")[len(planes) - 1]
    parts = [_Part({}, dict(zip(names, planes, strict=True)))]
    native = stored.metadata.native
    if isinstance(native, _Parts):
        header, channels = native.parts[0]
        if native.fits(planes[0].shape) and len(planes) == len(native.names):
            named_planes = zip(native.names, planes, strict=True)
            picture = {name: _as_before(plane, channels[name]) for name, plane in named_planes}
            parts = [_Part(header, channels | picture), *native.parts[1:]]
        else:
            parts[0].header.update({key: header[key] for key in header.keys() - _WINDOWS})
    layout = {"type": OpenEXR.scanlineimage, "compression": OpenEXR.ZIP_COMPRESSION}
    written = [
        OpenEXR.Part(
            _without(header, _OF_THE_LAYOUT) | layout,
            {name: np.ascontiguousarray(plane) for name, plane in channels.items()},
            header.get("name", ""),
        )
        for header, channels in parts
    ]
    encoded = io.BytesIO()
    OpenEXR.File(written).write(encoded)
    file.write(encoded.getbuffer())
    return []


FORMAT = Format(
    "OpenEXR", (".exr",), lambda start: start[:4] == b"\x76\x2f\x31\x01", (32,), _decode, _encode,
    holds_tags=False,
)  # fmt: skip
