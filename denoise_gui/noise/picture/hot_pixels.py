"""Removing lone hot and dead pixels, and nothing that a lens could have drawn."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.planes import Floats, to_planes, trim
from denoise_gui._base.threads import mapped
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.impulses import LEAST_HEIGHT

MARGIN = 4  # pixels that `remove` loses on every side
_CLEAN = 1 / 255  # A smaller σ counts as no noise.
_TABLE = 64  # steps of brightness at which σ is looked up
_HOT = 6  # σ off the mean of its four neighbours
_SHOWS = 3  # σ off that mean, for a speck to count in a channel
_RIM = 16  # samples around the edge of a 5×5 square
_DRAWN = 12  # of the rim's samples are equal, on a ground that is drawn
# How far the four neighbours may stand off the rim: a share of the speck's height, plus these σ.
_MOST_SHOULDER, _CHANCE_SHOULDER = 0.04, 1.2


def remove(planes: Floats, noise: NoiseModel) -> Floats:
    """The planes with each hot pixel set to the mean of its four neighbours in that channel.

    They are (channels, height, width) of RGB or grey on 0..1, and lose MARGIN on every side.

    A sample is hot if it stands more than 6σ (and LEAST_HEIGHT) off that mean; no other sample of
    its 5×5 square is off by a third as much, as on a line or in texture; and the four show no
    shoulder over the square's rim, as a star's or a catchlight's would.

    A speck that shows in several channels goes from all of them or from none, or a white glint
    would turn into a coloured dot.

    The dots of text stay. A dark sample must be alone in 9×9, and none counts on a ground that is
    drawn: free of noise, and mostly of one value.
    """
    brightness = (np.arange(_TABLE) + 0.5) / _TABLE
    sigma = np.sqrt(sum(noise.variance_at(c, brightness) for c in range(len(planes))))
    out = trim(planes, MARGIN).copy()
    _remove(np.ascontiguousarray(planes), sigma, out)
    return out


def share_in(patches: list[Floats], noise: NoiseModel) -> float:
    """The share of the samples that `remove` would change, in these patches of pixels."""

    def count(patch: Floats) -> int:
        planes = to_planes(patch)
        return int(np.count_nonzero(remove(planes, noise) != trim(planes, MARGIN)))

    return sum(mapped(count, patches)) / sum(patch.size for patch in patches)


@helper
def _mean_around(plane: Any, y: int, x: int) -> Any:
    """The mean of a sample's four nearest neighbours, in a (height, width) plane."""
    return (plane[y - 1, x] + plane[y + 1, x] + plane[y, x - 1] + plane[y, x + 1]) / np.float32(4)


@helper
def _stands_alone(plane: Any, y: int, x: int, speck: float, sigma: float) -> bool:
    """Whether a sample has calm surroundings and no shoulder, on a ground that is not drawn.

    `speck` is its height in the channel where it was found, and `sigma` the noise there, on 0..1.
    """
    mean = _mean_around(plane, y, x)
    height = plane[y, x] - mean
    rim = 0.0  # the mean of the edge of the 5×5 square
    as_above, as_below = 0, 0  # how many samples of that edge equal its top, and its bottom
    reach = 2 if height > 0 else MARGIN
    # What noise cannot explain is texture.
    calm = min(abs(speck) / 3, abs(speck) / 8 + 4 * sigma)
    for dy in range(-reach, reach + 1):
        for dx in range(-reach, reach + 1):
            value = plane[y + dy, x + dx]
            if (dy != 0 or dx != 0) and abs(value - mean) > calm:
                return False
            if max(abs(dy), abs(dx)) == 2:
                rim += value / _RIM
                as_above += value == plane[y - 2, x]
                as_below += value == plane[y + 2, x]
    if max(as_above, as_below) >= _DRAWN and sigma < _CLEAN:
        return False
    return (mean - rim) / height < _MOST_SHOULDER + _CHANCE_SHOULDER * sigma / abs(height)


@helper
def _shows(plane: Any, y: int, x: int, speck: float, sigma: float) -> bool:
    """Whether a speck of the height `speck`, found in any channel, shows in this plane."""
    height = (plane[y, x] - _mean_around(plane, y, x)) * np.sign(speck)
    return bool(height > max(abs(speck) / 3, _SHOWS * sigma))


@helper
def _repair(planes: Any, y: int, x: int, speck: float, sigma: float, out: Any) -> None:
    """Mend a speck in `out`, in every channel that shows it, if it stands alone in all of those."""
    for c in range(len(planes)):
        plane = planes[c]
        if _shows(plane, y, x, speck, sigma) and not _stands_alone(plane, y, x, speck, sigma):
            return
    for c in range(len(planes)):
        if _shows(planes[c], y, x, speck, sigma):
            out[c, y - MARGIN, x - MARGIN] = _mean_around(planes[c], y, x)


@kernel
def _remove(planes: Any, sigmas: Any, out: Any) -> None:
    """Mend the hot pixels of `planes` (channels, height, width) in `out`, a copy without MARGIN.

    `sigmas` (_TABLE,) is the noise's standard deviation at each brightness, on 0..1.
    """
    for c in range(out.shape[0]):
        plane = planes[c]
        for y in range(MARGIN, MARGIN + out.shape[1]):
            above, row, below = plane[y - 1, MARGIN:], plane[y, MARGIN - 1 :], plane[y + 1, MARGIN:]
            for x in range(out.shape[2]):
                mean = (above[x] + below[x] + row[x] + row[x + 2]) / np.float32(4)
                height = row[x + 1] - mean
                if abs(height) > LEAST_HEIGHT:
                    sigma = sigmas[int(min(max(mean * _TABLE, 0), _TABLE - 1))]
                    if abs(height) > _HOT * sigma:
                        _repair(planes, y, x + MARGIN, height, sigma, out)
