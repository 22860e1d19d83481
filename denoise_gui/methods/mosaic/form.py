"""One tile of a mosaic through the network."""

import numpy as np

from denoise_gui._base.planes import Floats, Tile, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.lens import fringe_correction
from denoise_gui.methods.auto_parameters import Parameters
from denoise_gui.methods.declaration import Data, RawForm
from denoise_gui.methods.mosaic import hot_sites, network
from denoise_gui.methods.neural import shrinkage
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw import demosaic, patterns
from denoise_gui.photo.raw.patterns import Mosaic

_TOLD_POWER = 0.25  # Told of far more noise than there is, it would tint the shadows.
_SMOOTHING = 0.4


def network_margin(effort: str) -> int:
    """The network's cells start at even places of the canonical pattern, which a tile may not."""
    return network.margin(effort) + network.ALIGNMENT


def through_network(
    mosaic: Mosaic, recorded: Floats, noise: SensorNoise, effort: str, sigma_factor: float = 1
) -> Floats:
    """Balanced linear RGB, less `network_margin`. `recorded` is the values with their fringes."""
    margin = network_margin(effort)
    found = patterns.identify(np.roll(mosaic.pattern, (-margin, -margin), (0, 1)))
    assert found is not None
    name, row, column = found
    height, width = trim(mosaic.values, margin).shape
    odd_y, odd_x = row % 2, column % 2
    cells = Tile(0, 0, height + odd_y, width + odd_x).aligned(network.ALIGNMENT)
    area = cells.moved(margin - odd_y, margin - odd_x).grown(network.margin(effort))
    seen, recorded = mosaic.part(area), recorded[area.slices]
    gains, places = seen.by_site(noise.gains), len(mosaic.pattern) // 2
    first_cell = tuple((at // 2 - network.cells_lost(effort)) % places for at in (row, column))
    slopes, intercepts = noise.gains * noise.slopes, noise.gains**2 * noise.intercepts
    told = network.Noise(
        slopes * sigma_factor**2, intercepts * sigma_factor**2, noise.smoothing, seen.noise
    )
    fringes = None if seen.shifts is None else network.Fringes(recorded * gains, seen.shifts)
    clipped = seen.values >= seen.ceiling, recorded <= seen.floor
    light = network.for_pattern(name, effort)(
        seen.values * gains, *clipped, told, first_cell, fringes
    )
    return light[:, odd_y : odd_y + height, odd_x : odd_x + width]


def _prepared(mosaic: Mosaic, noise: SensorNoise, for_fringes: int) -> tuple[Mosaic, Floats]:
    """Without hot sites or fringes, less their margins; and its values with the fringes."""
    mosaic = hot_sites.repaired(mosaic, noise)
    recorded = mosaic.trimmed(for_fringes)
    if mosaic.shifts is None:
        return recorded, recorded.values
    return fringe_correction.in_register(mosaic, noise.gains), recorded.values


def _smoothed(light: Floats, noise: SensorNoise, luma: float, colour: float) -> Floats:
    """As if there were so many times the noise, less `shrinkage.margin()`."""
    luma, colour = (_SMOOTHING * max(one**2 - 1, 1e-6) ** 0.5 for one in (luma, colour))
    further = NoiseModel.white(noise.stabilised_sigma, 3).scaled(luma, colour)
    planes = shrinkage.denoise(to_luma_chroma(noise.stabilise(light)), further)
    return noise.restore(from_luma_chroma(planes), 0)


def _quickly_demosaiced(mosaic: Mosaic, gains: Floats, margin: int) -> Floats:
    height, width = trim(mosaic.values, margin).shape
    repeats = Tile(0, 0, height, width).aligned(len(mosaic.pattern)).moved(margin, margin)
    light = demosaic.quickly(mosaic.part(repeats.grown(demosaic.margin(mosaic.pattern))), gains)
    return light[:, :height, :width]


def _run(mosaic: Mosaic, p: Parameters, noise: SensorNoise) -> Floats:
    """The network is good only near the true noise, so most of Strength is applied around it."""
    colour, for_smoothing = p.strength * p.colour_noise, _smoothing_margin(p)
    prepared, recorded = _prepared(mosaic, noise, _fringe_margin(p))
    result = through_network(prepared, recorded, noise, p.effort, max(1, p.strength) ** _TOLD_POWER)
    if for_smoothing:
        result = _smoothed(result, noise, p.strength, colour)
    if min(p.strength, colour) < 1:
        # Hot sites fade with the noise. Fringes are no noise, and go at any strength.
        plain = mosaic.trimmed(hot_sites.MARGIN + _fringe_margin(p))
        plain = plain._replace(values=plain.values + (prepared.values - recorded))
        margin = network_margin(p.effort) + for_smoothing
        removed = _quickly_demosaiced(plain, noise.gains, margin) - result
        luma = removed.mean(axis=0)
        result = result + max(0, 1 - p.strength) * luma + max(0, 1 - colour) * (removed - luma)
    return result


def _fringe_margin(p: Parameters) -> int:
    return fringe_correction.MARGIN if p.fringes else 0


def _smoothing_margin(p: Parameters) -> int:
    return shrinkage.margin() if max(1, p.colour_noise) * p.strength > 1 else 0


def _margin(p: Parameters, _: SensorNoise) -> int:
    return hot_sites.MARGIN + _fringe_margin(p) + network_margin(p.effort) + _smoothing_margin(p)


FORM = RawForm(Data.MOSAIC, _run, _margin, reads_colour_noise=True)
