"""What either reader finds in a RAW file, as the file stores it: not yet cropped or upright."""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Array, Reals, Tile
from denoise_gui.photo.colour_spaces import SRGB
from denoise_gui.photo.raw.dng.opcodes import Opcode
from denoise_gui.photo.raw.dng.tags import ForEditors
from denoise_gui.photo.raw.sensor import Recording

_WORST_CONDITION = 100  # A colour matrix with a larger condition number is taken to be damaged.


@dataclass(frozen=True, eq=False)
class Doubts:
    """What it takes to check LibRaw's word on a camera."""

    masked: Array | None  # counts (height, width) from the sensor's margin, if it has one
    knows_matrix: bool
    knows_balance: bool


@dataclass(frozen=True, eq=False)
class Unpacked:
    """A RAW file's counts, colour and corrections, from LibRaw or from our own DNG reader."""

    original: Recording  # as in the file
    working: Recording  # the same, unless a rare pattern has been rearranged or demosaiced
    crop: Tile  # of `working`
    turn: int  # EXIF's orientation
    balance: Reals  # (3,) white-balance gains, the least of them 1
    to_srgb: Reals  # (3, 3) from balanced camera colours to linear sRGB
    for_editors: ForEditors
    sensor_maps: tuple[Opcode, ...] = ()  # gain maps for the mosaic
    lens_opcodes: tuple[Opcode, ...] = ()  # for the demosaiced picture
    makers_opcodes: tuple[Opcode, ...] = ()  # what the camera did to its own picture
    notes: tuple[str, ...] = ()
    iso: float = 0  # where EXIF may have none
    exif: bytes = b""  # for a file that has none
    stops: float | None = None  # by which the file says that it is to be brightened
    framing: Tile | None = None  # of `working`: the part of the crop in the camera's aspect ratio
    doubts: Doubts | None = None  # None for a DNG, which states all that is needed


def to_srgb(from_xyz: Reals) -> Reals:
    """Return the matrix from balanced camera colours to linear sRGB, such that grey stays grey.

    `from_xyz` is (colours, 3), from XYZ to 3 or 4 camera colours. The result is (3, colours).
    """
    from_srgb = from_xyz @ SRGB.to_xyz
    if not from_srgb.sum(axis=1).all():
        return np.eye(3, len(from_xyz))
    return usable(np.linalg.pinv(from_srgb / from_srgb.sum(axis=1)[:, None]))


def usable(matrix: Reals) -> Reals:
    """Return a colour matrix as it is if it is sound, and otherwise the identity.

    No matrix at all is better than a damaged one, which cannot be undone.
    """
    sound = np.isfinite(matrix).all() and np.linalg.cond(matrix) < _WORST_CONDITION
    return matrix if sound else np.eye(*matrix.shape)
