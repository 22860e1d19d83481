"""PSNR against the noise level, or against one parameter, on a part of the photo."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._base.planes import Floats, Reals, Tile
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render, render_of
from denoise_gui.engine.tiles import GRID
from denoise_gui.methods.declaration import Parameter
from denoise_gui.metrics import psnr
from denoise_gui.photo.model import Photo
from denoise_gui.settings.chosen import Settings

SIGMAS = 5, 10, 15, 20, 30, 40, 50  # 8-bit levels
SIGMA = Parameter("σ", "", float, 25, 0.1, 150, decimals=1)
_SIDE = 512  # pixels: the most that a sweep denoises
_STEPS = 13  # the values of a parameter that are tried by default
Point = tuple[int, Any, float]  # which settings, the swept value, and the PSNR in dB


def area_around(x: float, y: float, height: int, width: int) -> Tile:
    """An area of at most 512² pixels around (x, y) in a photo, starting where a tile may."""

    def start(middle: float, size: int) -> int:
        last = max(0, size - _SIDE) // GRID
        return GRID * int(np.clip(round((middle - _SIDE / 2) / GRID), 0, last))

    top, left = start(y, height), start(x, width)
    return Tile(top, left, min(top + _SIDE, height), min(left + _SIDE, width))


def by_noise(
    clean: Floats, choices: Sequence[Settings], base: AddedNoise, sigmas: Sequence[float] = SIGMAS
) -> Iterator[Point]:
    """The PSNR of each choice at each σ of Gaussian noise, in 8-bit levels, added to `clean`.

    `clean` is pixels on the 0..1 scale. The impulses of `base` are added too. The methods are not
    told the noise: it is measured each time.
    """
    for sigma in sigmas:
        noisy = replace(base, sigma=sigma, curve=None).apply(clean)[0]
        measured = Measured(Photo(noisy))
        for index, settings in enumerate(choices):
            result = Render(measured, settings.for_any_photo()).run().pixels(plain=True)
            yield index, sigma, psnr(result, clean)


def values_of(parameter: Parameter, present: Any) -> list[Any]:
    """The values to try for a parameter: every choice, or some numbers within its range.

    Numbers go from a quarter to four times the `present` one. They span the whole range instead if
    that is 0, if they may be negative, or if there are only a few whole ones.
    """
    if parameter.choices or parameter.kind is bool:
        return list(parameter.choices or (False, True))
    low, high = parameter.minimum, parameter.maximum
    assert low is not None and high is not None
    has_few_values = parameter.kind is int and high - low < _STEPS
    if present > 0 and low >= 0 and not has_few_values:
        return _rounded(parameter, present * np.geomspace(0.25, 4, _STEPS))
    return _rounded(parameter, np.linspace(low, high, _STEPS))


def _rounded(parameter: Parameter, values: Reals) -> list[Any]:
    """The values as the parameter can take them: rounded, within its range, each once, in order."""
    values = values.round(0 if parameter.kind is int else parameter.decimals)
    values = np.clip(values, parameter.minimum, parameter.maximum)
    return sorted(set(map(parameter.kind, values)))


def values_between(parameter: Parameter, first: float, last: float, count: int) -> list[Any]:
    """Up to `count` values of a parameter from `first` to `last`, in rising order.

    They go in equal steps; or in equal ratios, over a positive range of more than tenfold.
    """
    first, last = sorted((first, last))
    if 0 < 10 * first < last:
        return _rounded(parameter, np.geomspace(first, last, count))
    return _rounded(parameter, np.linspace(first, last, count))


def by_parameter(
    measured: Measured, reference: Floats, area: Tile, settings: Settings, key: str,
    values: Sequence[Any] | None = None,
) -> Iterator[Point]:  # fmt: skip
    """The PSNR within `area` for each value of the parameter `key`, by default of `values_of`.

    `reference` is the clean pixels of the whole photo. The area gets the very pixels that denoising
    the whole photo would give it.
    """
    present = getattr(settings.resolve(measured.noise(settings.local.flat)), key)
    for value in values or values_of(settings.method.declared[key], present):
        result = render_of(measured, settings.with_value(key, value), area).pixels(area, plain=True)
        yield 0, value, psnr(result, reference[area.slices])
