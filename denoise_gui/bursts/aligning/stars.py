"""Finding a frame's stars: points of light on a calm ground, to a fraction of a pixel.

A *place* is a complex number: pixels down, plus i times pixels right, with a pixel's middle at 0.5.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.planes import Booleans, Doubles, Floats, Reals
from denoise_gui.bursts.aligning.overview import Overview
from denoise_gui.bursts.cells import by_cell, least_nearby
from denoise_gui.transforms.warping import BLOCK

Places = NDArray[np.complex128]

_LEVELS = 3  # of an overview, the finest, in which stars are looked for
_SQUARE = 32  # pixels a side, in which the ground's roughness is taken to be even
_SIGMA_PER_MEDIAN = 1.483  # of a normal distribution's magnitudes
_LEAST_HEIGHT, _LEAST_IN_DOUBT = 5, 4  # in standard deviations of the ground
_DOUBTFUL_STARS = 10  # that the reference lists too, for a field that has few others
_RING = 4  # A star has fallen to _MOST_IN_RING of its height all around, so many pixels away.
_MOST_IN_RING = 0.5
_MOST_STARS = 800
_WINDOW_SIGMA, _CENTRING_STEPS = 1.5, 5  # for a star's middle
_FEWEST = 3  # stars that make a starry frame
_MORE_THAN_DARK = 4  # A texture has dark spots too. A sky has so many times more bright ones.
_COARSER_GAIN = 1.3  # A coarser level is taken only if it shows so many times more stars.
# A frame is calm if this share of its squares is at most so many times as rough as its calmest.
_CALM_SHARE, _CALM_ROUGHNESS = 0.8, 1.6
_FOUND_AGAIN = 0.35  # of a star's height in the reference
_PLAIN_HEIGHT = 7  # A star that is so high must be found again in an aligned frame.


@kernel
def _find_peaks(detail: Any, roughness: Any, sign: Any, least: Any, out: Any) -> int:
    """List the lone peaks of `detail` (height, width) times `sign`, and return their number.

    `roughness` is the standard deviation in each _SQUARE. Each row of `out` (room, 3) gets a peak's
    row, column, and height in standard deviations, which is above `least`.
    """
    count = 0
    for y in range(_RING, detail.shape[0] - _RING):
        sigmas = roughness[min(y // _SQUARE, len(roughness) - 1)]
        for x in range(_RING, detail.shape[1] - _RING):
            height, sigma = sign * detail[y, x], sigmas[min(x // _SQUARE, len(sigmas) - 1)]
            if height <= least * sigma or count == len(out):
                continue
            is_lone = True
            for dy in range(-_RING, _RING + 1):
                for dx in range(-_RING, _RING + 1):
                    other = sign * detail[y + dy, x + dx]
                    if max(abs(dy), abs(dx)) == _RING:
                        is_lone &= other < _MOST_IN_RING * height
                    else:  # Of two equal pixels, the first is the peak.
                        is_lone &= other < height or (other == height and (dy, dx) >= (0, 0))
                if not is_lone:
                    break
            if is_lone:
                out[count, 0], out[count, 1], out[count, 2] = y, x, height / sigma
                count += 1
    return count


def _roughness(detail: Floats) -> Floats:
    """The standard deviation of a detail's ground in each _SQUARE, (rows, columns)."""
    height, width = (min(_SQUARE, side) for side in detail.shape)
    rows, columns = len(detail) // height, detail.shape[1] // width
    squares = detail[: rows * height, : columns * width].reshape(rows, height, columns, width)
    sizes = np.abs(squares[:, ::2, :, ::2]).swapaxes(1, 2).reshape(rows, columns, -1)
    sigmas = _SIGMA_PER_MEDIAN * np.median(sizes, axis=2)
    # Where the ground is clipped to black, anything would stand out.
    least = max(float(np.median(sigmas)) / 2, 1e-4 * float(sizes.max()), 1e-20)
    return np.maximum(sigmas, least).astype(np.float32)


def _peaks(detail: Floats, roughness: Floats, sign: int, least: float = _LEAST_HEIGHT) -> Doubles:
    """The rows of `_find_peaks`, the highest first."""
    out = np.empty((detail.size // 64 + 1, 3))
    out = out[: _find_peaks(detail, roughness, np.float32(sign), np.float32(least), out)]
    return out[np.argsort(-out[:, 2])]


def _middles(detail: Floats, peaks: Doubles) -> Places:
    """The centres of some `_peaks`, each under a Gaussian window that follows it."""
    down, along = np.mgrid[-_RING : _RING + 1, -_RING : _RING + 1].reshape(2, -1)
    rows, columns = peaks[:, :2].T.astype(int)
    patches = detail[rows[:, None] + down, columns[:, None] + along].astype(float)
    steps = down + 1j * along
    patches -= np.median(patches[:, np.abs(steps) >= _RING], axis=1, keepdims=True)
    shifts = np.zeros(len(peaks), complex)
    for _ in range(_CENTRING_STEPS):
        offsets = steps - shifts[:, None]
        weights = patches * np.exp(-0.5 * (np.abs(offsets) / _WINDOW_SIGMA) ** 2)
        # The window holds the mean back, so the step is lengthened.
        shifts += 1.7 * (weights * offsets).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-30)
        shifts /= np.maximum(np.abs(shifts) / (_RING / 2), 1)
    return rows + 1j * columns + shifts + (0.5 + 0.5j)


@dataclass(frozen=True, eq=False)
class Stars:
    """A frame's stars, the highest first. They were found in `details[level]` of its overview.

    `places` are in pixels of the full size, and `heights` in standard deviations of the ground.
    `pixel` is the side of one of that level's pixels. The frame `is_starry` if they are enough to
    align it by, and no texture; and it `is_calm` if it shows little else.
    """

    places: Places
    heights: Doubles
    level: int
    pixel: int
    is_starry: bool = False
    is_calm: bool = False

    @property
    def errors(self) -> Doubles:
        """About how many pixels each place may be off."""
        return self.pixel * np.hypot(0.05, 3 / self.heights)

    def are_missing(self, reference: Overview, frame: Overview, flow: Reals) -> bool:
        """Whether a frame lacks the reference's plainest stars, where a flow says that they lie."""
        places = self.places[self.heights > _PLAIN_HEIGHT]
        down, along = flow[:, places.real.astype(int) // BLOCK, places.imag.astype(int) // BLOCK]
        moved = (places + down + 1j * along) / self.pixel
        own, other = reference.details[self.level], frame.details[self.level]
        rows, columns = np.floor([moved.real, moved.imag]).astype(int)
        inside = (rows >= 0) & (rows < len(other)) & (columns >= 0) & (columns < other.shape[1])
        places = places[inside] / self.pixel
        heights = own[places.real.astype(int), places.imag.astype(int)]
        is_found = other[rows[inside], columns[inside]] > _FOUND_AGAIN * heights
        return len(is_found) >= 2 and is_found.mean() < 0.4


def stars_at(overview: Overview, level: int) -> Stars:
    """The stars in one level of a frame's overview, doubtful ones too."""
    detail, pixel = overview.details[level], 2 ** (overview.first + level)
    peaks = _peaks(detail, _roughness(detail), 1, _LEAST_IN_DOUBT)[:_MOST_STARS]
    return Stars(pixel * _middles(detail, peaks), peaks[:, 2], level, pixel)


def stars_of(overview: Overview) -> Stars:
    """The reference's stars, at the level that shows them best, and what kind of frame it is."""
    counts, are_spots, are_calm = [], [], []
    for detail in overview.details[:_LEVELS]:
        roughness = _roughness(detail)
        bright, dark = (len(_peaks(detail, roughness, sign)) for sign in (1, -1))
        counts.append(bright)
        are_spots.append(bright >= max(_FEWEST, _MORE_THAN_DARK * dark))
        calmest, usual = np.quantile(roughness, [0.1, _CALM_SHARE])
        are_calm.append(usual <= _CALM_ROUGHNESS * calmest)
    level = max(range(len(counts)), key=lambda n: (are_spots[n], counts[n] / _COARSER_GAIN**n))
    stars, kept = stars_at(overview, level), slice(counts[level] + _DOUBTFUL_STARS)
    is_calm = bool(all(are_calm[: level + 2]))
    return Stars(
        stars.places[kept], stars.heights[kept], level, stars.pixel, are_spots[level], is_calm
    )


def blank_cells(detail: Floats, trace: float) -> Booleans:
    """The cells of an overview's detail with no spot of `trace` σ in them or beside them."""
    # Bright stars roughen the square that they are in.
    sigmas = least_nearby(_roughness(detail)).repeat(_SQUARE, 0).repeat(_SQUARE, 1)
    sigmas = np.pad(sigmas, (0, _SQUARE), "edge")[: len(detail), : detail.shape[1]]
    return np.asarray(
        least_nearby(by_cell((np.abs(detail) > trace * sigmas)[None].astype("f4"))[0] == 0)
    )
