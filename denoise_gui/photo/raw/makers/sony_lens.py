"""Sony's own lens corrections, for a DNG: as they are, and as opcodes for Adobe's reader.

Each is a count and that many values, at even steps from the middle of the frame to its corner.
The scales are those that darktable's and RawTherapee's authors worked out.
"""

import struct
from dataclasses import replace

import numpy as np

from denoise_gui._base.planes import Doubles, Reals, Tile
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw.dng import opcodes, tags
from denoise_gui.photo.raw.dng.opcodes import Opcode

_VIGNETTING, _ABERRATION, _DISTORTION = 0x7032, 0x7035, 0x7037  # The tag before each is its switch.
# The values of each switch that mean "on".
_ON = {_ABERRATION: (1,), _DISTORTION: (1, 17)}
# What each curve's stored values are divided by.
_ABERRATION_SCALE, _DISTORTION_SCALE = 2**21, 2**14


def _curves(image: ifd.Values, tag: int, radii: Reals, count: int = 1) -> Doubles:
    """Return a tag's `count` curves at `radii`, which are 1 in the corner: (count, radii).

    They are zeros if the camera was told not to correct this, or if the tag is unusable.
    """
    stored = image.numbers(tag, (0,))
    values = stored[1 : 1 + int(stored[0])]
    is_on = image.first(tag - 1, _ON[tag][0]) in _ON[tag]
    if not is_on or len(values) < 2 * count or len(values) % count:
        return np.zeros((count, len(radii)))
    knots = (np.arange(len(values) // count) + 0.5) / (len(values) // count - 1)
    return np.array([np.interp(radii, knots, curve) for curve in values.reshape(count, -1)])


def for_dng(image: ifd.Values, frame: Tile, crop: Tile) -> ifd.Directory:
    """Return the tags for a DNG's sensor image: Sony's own, and a warp fitted to their curves.

    `image` is the source's directory that has them. `crop` is the camera's picture in `frame`.
    Shading gets no opcode: where its switch is on, the camera has corrected the sensor's data.
    """
    own_tags = {tag - step for tag in (_VIGNETTING, _ABERRATION, _DISTORTION) for step in (0, 1)}
    kept = {tag: entry for tag, entry in image.entries.items() if tag in own_tags}
    y, x = (crop.top + crop.bottom) / 2, (crop.left + crop.right) / 2
    centre = struct.pack(">2d", x / frame.width, y / frame.height)
    radii = np.linspace(0, 1, 50)
    # An opcode's radius is 1 at the farthest corner of the whole frame, not of the crop.
    to_farthest_corner = np.hypot(max(y, frame.height - y), max(x, frame.width - x))
    unit = to_farthest_corner / np.hypot(crop.height / 2, crop.width / 2)
    powers = np.vander((radii / unit) ** 2, 4, increasing=True)
    red, blue = _curves(image, _ABERRATION, radii, 2) / _ABERRATION_SCALE
    distortion = _curves(image, _DISTORTION, radii) / _DISTORTION_SCALE
    # For red, green and blue: a source's radius over that of its corrected place.
    ratios = (1 + distortion) * (1 + np.array([red, 0 * red, blue]))
    if np.ptp(ratios):
        ratios /= max(1, ratios[:, radii > 0.5].max())  # so that no edge is left empty
        terms = np.pad(np.linalg.lstsq(powers, ratios.T)[0].T, [(0, 0), (0, 2)])
        warp = Opcode(opcodes.WARP, struct.pack(">I18d", 3, *terms.ravel()) + centre)
        kept[tags.OPCODES_3] = ifd.entry(ifd.UNDEFINED, opcodes.pack([warp]), image.order)
    return kept


def warps_in(for_a_dng: ifd.Directory) -> tuple[Opcode, ...]:
    """Return the opcodes among the tags that `for_dng` made."""
    if tags.OPCODES_3 not in for_a_dng:
        return ()
    return tuple(opcodes.parse(for_a_dng[tags.OPCODES_3].value))


def without_fringes(image: ifd.Directory) -> ifd.Directory:
    """Return the directory with Sony's curves of chromatic aberration set to zero.

    They are not removed, since darktable reads none of the three corrections unless all are there.
    """
    if (curves := image.get(_ABERRATION)) is None:
        return image
    count_size = ifd.SIZES[curves.type]
    zeroed = curves.value[:count_size].ljust(len(curves.value), b"\0")
    return image | {_ABERRATION: replace(curves, value=zeroed)}
