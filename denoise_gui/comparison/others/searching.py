"""Finding roughly where another program's picture lies in the photo, at any size and turn."""

import functools
import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import fft

from denoise_gui._base.planes import Doubles, Floats
from denoise_gui.comparison.others.detail import REACH, detail, resized

SEARCH_SIDE = 96  # about so many cells along their picture's longer side
_LARGEST_SEARCH = 1200  # cells along the photo's longer side
_SMALLEST_ZOOM, _ZOOM_STEP = 0.25, 0.96  # of the zoom at which their picture just fits
_STRAIGHTENINGS = 2.5, -2.5, 5, -5, 7.5, -7.5, 10, -10  # degrees
# The correlation of the two pictures' detail that is worth a try: upright, and among many more.
_WORTH_TRYING, _WORTH_TRYING_TURNED = 0.3, 0.5
_LEAST_OVERLAP = 0.7  # of their picture, which must lie in the photo


class Guess(NamedTuple):
    """Their picture lies in the photo after so many `quarter_turns`, a `zoom` and a small `angle`.

    The zoom is the photo's pixels for each of theirs, and the angle is in degrees. Their middle is
    then at `middle`, the y and x in the photo.
    """

    likeness: float
    quarter_turns: int
    zoom: float
    angle: float
    middle: Doubles


def _detail_of(plane: Floats) -> Floats:
    return detail(np.pad(plane, REACH, "symmetric")[None])[0]


def _zooms(ours: tuple[int, ...], theirs: tuple[int, ...]) -> list[float]:
    """The zooms to try: that of a crop, those of a resized whole, and those of a resized crop."""
    fitting, filling = sorted(our / their for our, their in zip(ours, theirs, strict=True))
    steps = math.ceil(math.log(_SMALLEST_ZOOM, _ZOOM_STEP))
    smaller = [fitting * _ZOOM_STEP**step for step in range(-2, steps) if step]
    return [1.0] * (fitting > 0.9) + [fitting] + [filling] * (filling < 1.2 * fitting) + smaller


def guesses(ours: Floats, theirs: Floats) -> Iterator[Guess]:
    """Places where one plane of brightness may lie in another, the commoner kinds first."""
    small = resized(theirs, min(1, 3 * SEARCH_SIDE / max(theirs.shape)))

    @functools.cache
    def photo_at(step: int) -> tuple[float, tuple[int, ...], np.ndarray, np.ndarray]:
        """The photo √2**step times smaller: that factor, a padded size, and two spectra."""
        factor = 2 ** (-step / 2)
        plane = _detail_of(resized(ours, factor))
        size = tuple(fft.next_fast_len(side + SEARCH_SIDE // 2, True) for side in plane.shape)
        return factor, size, fft.rfft2(plane, size), fft.rfft2(plane * plane, size)

    def best_place(quarter_turns: int, zoom: float, angle: float) -> Guess:
        reduction = max(zoom * max(theirs.shape) / SEARCH_SIDE, max(ours.shape) / _LARGEST_SEARCH)
        factor, size, spectrum, energy = photo_at(max(0, round(2 * math.log2(reduction))))
        scale = factor * zoom * max(theirs.shape) / max(small.shape)
        template = _detail_of(np.rot90(resized(small, scale), quarter_turns))
        if angle:
            turned = Image.fromarray(template).rotate(angle, Image.Resampling.BILINEAR)
            template = np.asarray(turned)
        if template.shape[0] > size[0] or template.shape[1] > size[1]:
            return Guess(0, quarter_turns, zoom, angle, np.zeros(2))
        products = fft.irfft2(spectrum * fft.rfft2(template, size).conj(), size)
        energies = fft.irfft2(energy * fft.rfft2(np.ones_like(template), size).conj(), size)
        own = float((template * template).sum()) + 1e-9
        likeness = products / np.sqrt(own * np.maximum(energies, _LEAST_OVERLAP * own))
        corner = np.array(np.unravel_index(likeness.argmax(), size))
        middle = (corner + np.array(template.shape) / 2) % size / factor
        return Guess(float(likeness.max()), quarter_turns, zoom, angle, middle)

    for turns, angles in ((0,), (0,)), ((1, 3, 2), (0,)), ((0,), _STRAIGHTENINGS):
        found = [
            best_place(quarter_turns, zoom, angle)
            for quarter_turns, angle in product(turns, angles)
            for zoom in _zooms(ours.shape, np.rot90(theirs, quarter_turns).shape)
        ]
        best = max(found, key=lambda guess: guess.likeness)
        if best.likeness > (
            _WORTH_TRYING_TURNED if best.quarter_turns or best.angle else _WORTH_TRYING
        ):
            yield best
