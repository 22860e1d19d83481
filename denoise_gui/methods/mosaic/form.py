"""One tile of a mosaic through the network."""

from typing import Any

import numpy as np

from denoise_gui._planes import Floats, Tile, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.methods.declaration import Common, Data, RawForm
from denoise_gui.methods.mosaic import hot_sites, network
from denoise_gui.methods.neural import shrinkage
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw import demosaic, patterns
from denoise_gui.photo.raw.patterns import Mosaic

# The network's cells start at even places of the canonical pattern, which a tile may not.
MARGIN = hot_sites.MARGIN + network.MARGIN + network.ALIGNMENT
_TOLD_POWER = 0.25  # Told of far more noise than there is, it would tint the shadows.
_SMOOTHING = 0.4


def through_network(mosaic: Mosaic, noise: SensorNoise, sigma_factor: float) -> Floats:
    found = patterns.identify(np.roll(mosaic.pattern, (-MARGIN, -MARGIN), (0, 1)))
    assert found is not None
    name, row, column = found
    height, width = trim(mosaic.values, MARGIN).shape
    odd_y, odd_x = row % 2, column % 2
    cells = Tile(0, 0, height + odd_y, width + odd_x).aligned(network.ALIGNMENT)
    seen = cells.moved(MARGIN - odd_y, MARGIN - odd_x).grown(network.MARGIN)
    around = mosaic.part(seen.grown(hot_sites.MARGIN))
    values = hot_sites.repaired(around, noise)
    gains = trim(around.by_site(noise.gains), hot_sites.MARGIN)
    first_cell = tuple(
        (at // 2 - network.CELLS_LOST) % (len(mosaic.pattern) // 2) for at in (row, column)
    )
    slopes, intercepts = noise.gains * noise.slopes, noise.gains**2 * noise.intercepts
    light = network.for_pattern(name)(
        values * gains,
        values >= mosaic.ceiling,
        slopes * sigma_factor**2,
        intercepts * sigma_factor**2,
        first_cell,
        mosaic.part(seen).noise,
    )
    return light[:, odd_y : odd_y + height, odd_x : odd_x + width]


def _smoothed(light: Floats, noise: SensorNoise, luma: float, colour: float) -> Floats:
    """As if there were so many times the noise, less `shrinkage.margin()`."""
    luma, colour = (_SMOOTHING * max(one**2 - 1, 1e-6) ** 0.5 for one in (luma, colour))
    further = NoiseModel.white(noise.stabilised_sigma, 3).scaled(luma, colour)
    planes = shrinkage.denoise(to_luma_chroma(noise.stabilise(light)), further)
    return noise.restore(from_luma_chroma(planes), 0)


def _run(mosaic: Mosaic, p: Common, noise: SensorNoise) -> Floats:
    """The network is good only near the true noise, so most of Strength is applied around it."""
    colour, margin = p.strength * p.colour_noise, _margin(p)
    result = through_network(mosaic, noise, max(1, p.strength) ** _TOLD_POWER)
    if margin > MARGIN:
        result = _smoothed(result, noise, p.strength, colour)
    if min(p.strength, colour) < 1:
        height, width = result.shape[1:]
        repeats = Tile(0, 0, height, width).aligned(len(mosaic.pattern)).moved(margin, margin)
        plain = demosaic.quickly(
            mosaic.part(repeats.grown(demosaic.margin(mosaic.pattern))), noise.gains
        )
        removed = plain[:, :height, :width] - result
        luma = removed.mean(axis=0)
        result = result + max(0, 1 - p.strength) * luma + max(0, 1 - colour) * (removed - luma)
    return result


def _margin(p: Common, *_: object) -> int:
    return MARGIN + shrinkage.margin() * (max(1, p.colour_noise) * p.strength > 1)


FORM: RawForm[Any] = RawForm(Data.MOSAIC, _run, _margin, reads_colour_noise=True)
