"""One level of a wavelet method's luma, before and after thresholding, as pictures."""

from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui.methods.wavelets import bls_gsm
from denoise_gui.methods.wavelets import thresholding as wavelets
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.samples import from_unit
from denoise_gui.settings.chosen import Settings
from denoise_gui.transforms.band import Band

SIDE = 256
METHODS = (*wavelets.TRANSFORMS, bls_gsm.METHOD.name)


def _middle(values: Floats, band: Band) -> Floats:
    rows, columns = (
        slice((size - SIDE // step) // 2, (size + SIDE // step) // 2)
        for size, step in zip(values.shape, band.step, strict=True)
    )
    return values[rows, columns]


def subbands(
    pixels: Raster, x: float, y: float, settings: Settings, noise: NoiseModel, level: int
) -> list[tuple[str, Any, Any]]:
    """Each direction's name and its two pictures, of the 256² pixels around a place."""
    p, method = settings.resolve(noise), settings.method
    top, left = (
        int(np.clip(at - SIDE / 2, 0, max(0, size - SIDE))) // 32 * 32
        for at, size in ((y, pixels.shape[0]), (x, pixels.shape[1]))
    )
    planes = pixels.around(Tile(top, left, top + SIDE, left + SIDE).grown(method.margin(p, noise)))
    found: list[Any] = []

    def watch(channel: int, band: Band, result: Floats) -> None:
        if channel == 0 and band.level == level:
            before, after = (_middle(one[0, 0], band) for one in (band.values, result))
            span = 16 * float(np.median(np.abs(before))) + 1e-9
            found.append(
                (band.name, *(from_unit(0.5 + one / span, np.uint8) for one in (before, after)))
            )

    scaled = noise.at_strength(p.strength, p.colour_noise)
    if method is bls_gsm.METHOD and method.study:
        bls_gsm.denoise(planes, replace(p, studied=method.study(pixels[:, :], p)), scaled, watch)
    else:
        p = replace(p, studied=pixels.shape[0] * pixels.shape[1])
        wavelets.denoise(wavelets.TRANSFORMS[settings.name](p), planes, p, scaled, watch)
    return found
