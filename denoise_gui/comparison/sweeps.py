"""PSNR against the noise level, or against one parameter, on a part of the photo."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render, render_of
from denoise_gui.engine.tiles import GRID
from denoise_gui.methods.declaration import Parameter
from denoise_gui.metrics import psnr
from denoise_gui.photo.model import Photo
from denoise_gui.settings.chosen import Settings

SIGMAS = 5, 10, 15, 20, 30, 40, 50
SIGMA = Parameter("σ", "", float, 25, 0.1, 150, decimals=1)
_SIDE = 512
_STEPS = 13
Point = tuple[int, Any, float]  # which settings, the swept value, and the PSNR


def part_around(x: float, y: float, height: int, width: int) -> Tile:
    """At most 512² pixels, starting where a tile may."""
    top, left = (
        GRID * int(np.clip(round((at - _SIDE / 2) / GRID), 0, max(0, size - _SIDE) // GRID))
        for at, size in ((y, height), (x, width))
    )
    return Tile(top, left, min(top + _SIDE, height), min(left + _SIDE, width))


def by_noise(
    clean: Floats, choices: Sequence[Settings], base: AddedNoise, sigmas: Sequence[float] = SIGMAS
) -> Iterator[Point]:
    """Gaussian noise of each level, with the impulses of `base`. Each is measured blind."""
    for sigma in sigmas:
        measured = Measured(Photo(replace(base, sigma=sigma, curve=None).apply(clean)[0]))
        for index, settings in enumerate(choices):
            result = Render(measured, settings.for_any_photo()).run().pixels(plain=True)
            yield index, sigma, psnr(result, clean)


def values_of(parameter: Parameter, present: Any) -> list[Any]:
    """Every choice; or numbers from a quarter to four times the present one, within the range."""
    if parameter.choices or parameter.kind is bool:
        return list(parameter.choices or (False, True))
    low, high = parameter.minimum, parameter.maximum
    assert low is not None and high is not None
    if present > 0 <= low and not (parameter.kind is int and high - low < _STEPS):
        return _rounded(parameter, present * np.geomspace(0.25, 4, _STEPS))
    return _rounded(parameter, np.linspace(low, high, _STEPS))


def _rounded(parameter: Parameter, values: Any) -> list[Any]:
    values = values.round(0 if parameter.kind is int else parameter.decimals)
    return sorted(set(map(parameter.kind, values.clip(parameter.minimum, parameter.maximum))))


def values_between(parameter: Parameter, first: float, last: float, count: int) -> list[Any]:
    """In equal steps; or in equal ratios, over a range of more than tenfold."""
    first, last = sorted((first, last))
    spaced: Any = np.geomspace if 0 < 10 * first < last else np.linspace
    return _rounded(parameter, spaced(first, last, count))


def by_parameter(
    measured: Measured, reference: Floats, part: Tile, settings: Settings, key: str,
    values: Sequence[Any] | None = None,
) -> Iterator[Point]:  # fmt: skip
    """The very pixels that the whole photo would get there."""
    present = getattr(settings.resolve(measured.noise(settings.local.flat)), key)
    for value in values or values_of(settings.method.declared[key], present):
        result = render_of(measured, settings.with_value(key, value), part).pixels(part, plain=True)
        yield 0, value, psnr(result, reference[part.slices])
