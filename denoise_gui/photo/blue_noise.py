"""Thresholds for dithering: too fine to show, and too irregular to look woven.

One square of blue noise is laid over the photo again and again, each time shifted otherwise.
"""

import functools

import numpy as np

from denoise_gui._base.planes import Array, Floats, Tile

_SIDE = 64
_ROUNDS = 20
_FINEST_REMOVED = 0.25  # cycles a pixel


def _ranks(values: Array, axis: int) -> Floats:
    """Replace each value by its rank in its row or column, on 0..1."""
    return ((values.argsort(axis).argsort(axis) + 0.5) / _SIDE).astype(np.float32)


@functools.cache
def _square_twice_over() -> Floats:
    """The square, repeated 2×2. Its rows and columns each hold thresholds evenly from 0 to 1.

    Coarse detail is taken out of white noise, and the even spread put back, in turns.
    """
    frequency = np.hypot(*np.meshgrid(np.fft.fftfreq(_SIDE), np.fft.fftfreq(_SIDE)))
    high_pass = 1 - np.exp(-((frequency / _FINEST_REMOVED) ** 2))
    square = np.random.default_rng(0).random((_SIDE, _SIDE), np.float32)
    for axis in (1, 0) * _ROUNDS:
        square = _ranks(np.fft.ifft2(np.fft.fft2(square.astype(float)) * high_pass).real, axis)
    return np.tile(square, (2, 2))


def _shift_of(square: Tile, seed: int) -> tuple[int, int]:
    """Return how far down and along the square at this place is shifted: a hash of the place."""
    mixed = (square.top * 0x9E3779B1 + square.left * 0x85EBCA77 + seed * 0x27D4EB2F) % 2**32
    for _ in range(2):
        mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D % 2**32
    return divmod(mixed >> 20, _SIDE)


def thresholds(area: Tile, seed: int = 0) -> Floats:
    """Return a number between 0 and 1 for each pixel of an area of a photo: (height, width).

    A pixel's number depends on its place and the `seed` alone.
    """
    out = np.empty((area.height, area.width), np.float32)
    for square in area.aligned(_SIDE).blocks(_SIDE):
        if inside := square.intersection(area):
            source = inside.relative_to(square).moved(*_shift_of(square, seed))
            out[inside.relative_to(area).slices] = _square_twice_over()[source.slices]
    return out
