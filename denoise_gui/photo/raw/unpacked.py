"""What either reader finds in a RAW file, as the file stores it: not yet cropped or upright."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui.photo.colour_spaces import SRGB
from denoise_gui.photo.raw.dng.opcodes import Opcode
from denoise_gui.photo.raw.dng.tags import ForEditors
from denoise_gui.photo.raw.sensor import Recording

_WORST_CONDITION = 100


@dataclass(frozen=True, eq=False)
class Unpacked:
    original: Recording
    working: Recording
    crop: Tile  # of `working`
    turn: int  # EXIF's orientation
    balance: Any
    to_srgb: Any
    for_editors: ForEditors
    sensor_maps: tuple[Opcode, ...] = ()  # gain maps for the mosaic
    lens_opcodes: tuple[Opcode, ...] = ()  # for the demosaiced picture
    makers_opcodes: tuple[Opcode, ...] = ()  # what the camera did to its own picture
    notes: tuple[str, ...] = ()
    iso: float = 0  # where EXIF may have none
    exif: bytes = b""  # for a file that has none


def to_srgb(from_xyz: Any) -> Any:
    """From balanced camera colours, of which there may be four, such that grey stays grey."""
    from_srgb = from_xyz @ SRGB.to_xyz
    if not from_srgb.sum(axis=1).all():
        return np.eye(3, len(from_xyz))
    return usable(np.linalg.pinv(from_srgb / from_srgb.sum(axis=1)[:, None]))


def usable(matrix: Any) -> Any:
    """No matrix at all is better than a damaged one, which cannot be undone."""
    sound = np.isfinite(matrix).all() and np.linalg.cond(matrix) < _WORST_CONDITION
    return matrix if sound else np.eye(*matrix.shape)
