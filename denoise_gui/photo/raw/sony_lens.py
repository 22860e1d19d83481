"""Sony's own lens corrections, for a DNG: as they are, and as opcodes for Adobe's reader.

Each is a count and that many values, at even steps from the middle of the frame to its corner.
The scales are those that darktable's and RawTherapee's authors worked out.
"""

import struct
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw.dng import opcodes, tags
from denoise_gui.photo.raw.dng.opcodes import Opcode

_VIGNETTING, _ABERRATION, _DISTORTION = 0x7032, 0x7035, 0x7037  # The tag before each is its switch.
_ON = {_VIGNETTING: (257, 272), _ABERRATION: (1,), _DISTORTION: (1, 17)}


def _curves(image: ifd.Values, tag: int, radii: Any, count: int = 1) -> Any:
    """Zeros where the camera was told not to correct this."""
    stored = image.numbers(tag, (0,))
    values = stored[1 : 1 + int(stored[0])]
    if (
        image.first(tag - 1, _ON[tag][0]) not in _ON[tag]
        or len(values) < 2 * count
        or len(values) % count
    ):
        return np.zeros((count, len(radii)))
    knots = (np.arange(len(values) // count) + 0.5) / (len(values) // count - 1)
    return np.array([np.interp(radii, knots, one) for one in values.reshape(count, -1)])


def for_dng(image: ifd.Values, frame: Tile, crop: Tile) -> ifd.Directory:
    kept = {tag: one for tag, one in image.entries.items() if tag in _ON or tag + 1 in _ON}
    y, x = (crop.top + crop.bottom) / 2, (crop.left + crop.right) / 2
    centre = struct.pack(">2d", x / frame.width, y / frame.height)
    radii = np.linspace(0, 1, 50)
    # An opcode's radius is 1 at the farthest corner of the whole frame, not of the crop.
    unit = np.hypot(max(y, frame.height - y), max(x, frame.width - x)) / np.hypot(
        crop.height / 2, crop.width / 2
    )
    powers, made = np.vander((radii / unit) ** 2, 6, increasing=True), []
    if (shading := _curves(image, _VIGNETTING, radii)[0]).any():
        gain = 2 ** (2 ** (shading / 2**13 - 1) - 0.5)
        terms = np.linalg.lstsq(powers[:, 1:], gain - 1)[0]
        made.append(Opcode(opcodes.VIGNETTE, struct.pack(">5d", *terms) + centre))
    red, blue = _curves(image, _ABERRATION, radii, 2) / 2**21
    ratios = (1 + _curves(image, _DISTORTION, radii) / 2**14) * (1 + np.array([red, 0 * red, blue]))
    if np.ptp(ratios):
        ratios /= max(1, ratios[:, radii > 0.5].max())  # so that no edge is left empty
        terms = np.pad(np.linalg.lstsq(powers[:, :4], ratios.T)[0].T, [(0, 0), (0, 2)])
        made.append(Opcode(opcodes.WARP, struct.pack(">I18d", 3, *terms.ravel()) + centre))
    if made:
        kept[tags.OPCODES_3] = ifd.entry(ifd.UNDEFINED, opcodes.pack(made), image.order)
    return kept


def warps_in(for_a_dng: ifd.Directory) -> tuple[Opcode, ...]:
    """Shading is left out: the camera may have corrected that in the sensor's data already."""
    made = opcodes.parse(for_a_dng[tags.OPCODES_3].value) if tags.OPCODES_3 in for_a_dng else []
    return tuple(opcode for opcode in made if opcode.kind == opcodes.WARP)


def without_fringes(image: ifd.Directory) -> ifd.Directory:
    """The curves stay, as zeros: darktable reads none of the three unless all are there."""
    if (curves := image.get(_ABERRATION)) is None:
        return image
    count_size = ifd.SIZES[curves.type]
    zeroed = curves.value[:count_size].ljust(len(curves.value), b"\0")
    return image | {_ABERRATION: replace(curves, value=zeroed)}
