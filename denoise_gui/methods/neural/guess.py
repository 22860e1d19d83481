"""The first guess that the network mends.

The coarse scales are denoised by sliding DCTs, and the finest by those or by block matching.
"""

from typing import NamedTuple

from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.methods.neural import shrinkage
from denoise_gui.noise.model import NoiseModel

_SEARCH = 16  # a multiple of 4, as the blocks’ grid needs


class Guess(NamedTuple):
    """Each stage's luma and chroma planes. Where the two differ, the guess is unsure."""

    thresholded: Floats
    result: Floats


def margin(matched: bool) -> int:
    """The pixels that `first_guess` loses on every side."""
    finest = sum(bm3d.reaches(_SEARCH)) if matched else 2 * shrinkage.REACH
    return finest + shrinkage.coarse_margin()


def first_guess(planes: Floats, noise: NoiseModel, matched: bool) -> Guess:
    """Denoise luma and chroma planes (channels, height, width), less `margin` on every side.

    The finest scale uses block matching if `matched`, and otherwise the DCT alone.
    """
    planes = shrinkage.without_coarse_noise(planes, noise)
    if matched:
        pilot, result = bm3d.two_stages(planes, noise, 0, _SEARCH, thrifty=True)
    else:
        pilot, result = shrinkage.two_stages(planes, noise, 0)
    return Guess(trim(pilot, (pilot.shape[1] - result.shape[1]) // 2), result)
