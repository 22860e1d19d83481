"""One level of a wavelet method's luma, before and after thresholding, as pictures."""

from dataclasses import replace

import numpy as np

from denoise_gui._base.planes import Bytes, Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui.methods.wavelets import bls_gsm
from denoise_gui.methods.wavelets import thresholding as wavelets
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.samples import from_unit
from denoise_gui.settings.chosen import Settings
from denoise_gui.transforms.band import Band

SIDE = 256  # pixels of the photo that are shown
_ALIGNMENT = 32  # pixels: the square starts at a multiple of this
_SPAN = 16  # From black to white is so many times the median size of a band's coefficients.
METHODS = (*wavelets.TRANSFORMS, bls_gsm.METHOD.name)


def _middle(values: Floats, band: Band) -> Floats:
    """Those of a band's values (rows, columns) that cover the middle SIDE × SIDE pixels."""
    rows, columns = (
        slice((size - SIDE // step) // 2, (size + SIDE // step) // 2)
        for size, step in zip(values.shape, band.step, strict=True)
    )
    return values[rows, columns]


def subbands(
    pixels: Raster, x: float, y: float, settings: Settings, noise: NoiseModel, level: int
) -> list[tuple[str, Bytes, Bytes]]:
    """Each band of a level, for the SIDE × SIDE pixels around (x, y): its name and two pictures.

    They are its luma coefficients before and after denoising, (rows, columns), with 0 as mid-grey.
    The method of `settings` must be one of METHODS. Level 0 is the finest.
    """
    parameters, method = settings.resolve(noise), settings.method

    def start(middle: float, size: int) -> int:
        return int(np.clip(middle - SIDE / 2, 0, max(0, size - SIDE))) // _ALIGNMENT * _ALIGNMENT

    top, left = start(y, pixels.shape[0]), start(x, pixels.shape[1])
    square = Tile(top, left, top + SIDE, left + SIDE)
    planes = pixels.around(square.grown(method.margin(parameters, noise)))
    pictures: list[tuple[str, Bytes, Bytes]] = []

    def watch(channel: int, band: Band, result: Floats) -> None:
        if channel == 0 and band.level == level:
            before, after = _middle(band.values[0, 0], band), _middle(result[0, 0], band)
            span = _SPAN * float(np.median(np.abs(before))) + 1e-9
            shown_before = from_unit(0.5 + before / span, np.uint8)
            shown_after = from_unit(0.5 + after / span, np.uint8)
            pictures.append((band.name, shown_before, shown_after))

    scaled = noise.at_strength(parameters.strength, parameters.colour_noise)
    if method is bls_gsm.METHOD and method.study:
        parameters = replace(parameters, studied=method.study(pixels[:, :], parameters))
        bls_gsm.denoise(planes, parameters, scaled, watch)
    else:
        parameters = replace(parameters, studied=pixels.shape[0] * pixels.shape[1])
        transform = wavelets.TRANSFORMS[settings.name](parameters)
        wavelets.denoise(transform, planes, parameters, scaled, watch)
    return pictures
