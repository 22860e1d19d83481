"""The RAW form of `auto` for a mosaic: one tile, from its repairs through the network."""

import numpy as np

from denoise_gui._base.planes import Floats, Tile, from_luma_chroma, to_luma_chroma, trim
from denoise_gui.lens import fringe_correction
from denoise_gui.methods import processors
from denoise_gui.methods.auto_parameters import Parameters
from denoise_gui.methods.declaration import Data, RawForm
from denoise_gui.methods.mosaic import hot_sites, network, on_gpu
from denoise_gui.methods.mosaic.conditions import Fringes, Noise
from denoise_gui.methods.neural import shrinkage
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw import demosaic, patterns
from denoise_gui.photo.raw.patterns import Mosaic

# Above a Strength of 1, the σ that the network is told grows only by this power of it. Told of far
# more noise than there is, it would tint the shadows.
_SIGMA_POWER = 0.25
_SMOOTHING = 0.4  # the factor on the extra σ that such a Strength has DCT shrinkage remove


def network_margin(effort: str) -> int:
    """The pixels that `through_network` loses on every side.

    It has room to spare, since the network's cells start at even places of the canonical pattern,
    which a tile may not.
    """
    return network.margin(effort) + network.ALIGNMENT


def through_network(
    mosaic: Mosaic, recorded: Floats, noise: SensorNoise, effort: str, sigma_factor: float = 1
) -> Floats:
    """Denoise and demosaic to balanced linear RGB (3, height, width), less `network_margin`.

    `recorded` is the mosaic's values before its fringes were corrected. The network is told of
    noise with `sigma_factor` times the standard deviation.
    """
    margin = network_margin(effort)
    identity = patterns.identify(np.roll(mosaic.pattern, (-margin, -margin), (0, 1)))
    assert identity is not None
    name, row, column = identity
    height, width = trim(mosaic.values, margin).shape
    odd_y, odd_x = row % 2, column % 2
    cells = Tile(0, 0, height + odd_y, width + odd_x).aligned(network.ALIGNMENT)
    area = cells.moved(margin - odd_y, margin - odd_x).grown(network.margin(effort))
    cropped = mosaic.part(area)
    recorded = recorded[area.slices]
    gains = cropped.by_site(noise.gains)
    places = len(mosaic.pattern) // 2  # cells along one repeat of the pattern
    first_cell = tuple((at // 2 - network.cells_lost(effort)) % places for at in (row, column))
    slopes, intercepts = noise.gains * noise.slopes, noise.gains**2 * noise.intercepts
    network_noise = Noise(
        slopes * sigma_factor**2, intercepts * sigma_factor**2, noise.smoothing, cropped.noise
    )
    fringes = None if cropped.shifts is None else Fringes(recorded * gains, cropped.shifts)
    saturated = cropped.values >= cropped.ceiling
    at_black = recorded <= cropped.floor
    light = processors.processor(on_gpu.RUNS[name, effort])(
        cropped.values * gains, saturated, at_black, network_noise, first_cell, fringes
    )
    return light[:, odd_y : odd_y + height, odd_x : odd_x + width]


def _prepared(mosaic: Mosaic, noise: SensorNoise, fringe_margin: int) -> tuple[Mosaic, Floats]:
    """Return the mosaic without hot sites or fringes, and its values with the fringes left in.

    Both lose `hot_sites.MARGIN` and `fringe_margin` on every side.
    """
    mosaic = hot_sites.repaired(mosaic, noise)
    recorded = mosaic.trimmed(fringe_margin)
    if mosaic.shifts is None:
        return recorded, recorded.values
    return fringe_correction.in_register(mosaic, noise.gains), recorded.values


def _extra_sigma(strength: float) -> float:
    """The noise to smooth away after the network, as a multiple of the sensor's σ."""
    return _SMOOTHING * max(strength**2 - 1, 1e-6) ** 0.5


def _smoothed(light: Floats, noise: SensorNoise, luma: float, colour: float) -> Floats:
    """Smooth denoised light, as if it had had `luma` and `colour` times the noise.

    It loses `shrinkage.margin()` on every side.
    """
    white = NoiseModel.white(noise.stabilised_sigma, 3)
    extra_noise = white.scaled(_extra_sigma(luma), _extra_sigma(colour))
    planes = shrinkage.denoise(to_luma_chroma(noise.stabilise(light)), extra_noise)
    return noise.restore(from_luma_chroma(planes), 0)


def _quickly_demosaiced(mosaic: Mosaic, gains: Floats, margin: int) -> Floats:
    """Demosaic to balanced linear RGB without denoising, less `margin` on every side."""
    height, width = trim(mosaic.values, margin).shape
    repeats = Tile(0, 0, height, width).aligned(len(mosaic.pattern)).moved(margin, margin)
    light = demosaic.interpolate(mosaic.part(repeats.grown(demosaic.margin(mosaic.pattern))), gains)
    return light[:, :height, :width]


def _run(mosaic: Mosaic, parameters: Parameters, noise: SensorNoise) -> Floats:
    """Turn a tile of a mosaic into denoised, balanced linear RGB, less `_margin`.

    The network is good only near the true noise, so most of Strength is applied around it.
    """
    strength = parameters.strength
    colour = strength * parameters.colour_noise
    smoothing_margin = _smoothing_margin(parameters)
    prepared, recorded = _prepared(mosaic, noise, _fringe_margin(parameters))
    sigma_factor = max(1, strength) ** _SIGMA_POWER
    result = through_network(prepared, recorded, noise, parameters.effort, sigma_factor)
    if smoothing_margin:
        result = _smoothed(result, noise, strength, colour)
    if min(strength, colour) < 1:
        # Hot sites fade with the noise. Fringes are no noise, and go at any strength.
        plain = mosaic.trimmed(hot_sites.MARGIN + _fringe_margin(parameters))
        plain = plain._replace(values=plain.values + (prepared.values - recorded))
        margin = network_margin(parameters.effort) + smoothing_margin
        removed = _quickly_demosaiced(plain, noise.gains, margin) - result
        luma = removed.mean(axis=0)
        result = result + max(0, 1 - strength) * luma + max(0, 1 - colour) * (removed - luma)
    return result


def _fringe_margin(parameters: Parameters) -> int:
    """The pixels that correcting fringes needs around a tile."""
    return fringe_correction.MARGIN if parameters.fringes else 0


def _smoothing_margin(parameters: Parameters) -> int:
    """The pixels that smoothing further, past full strength, needs around a tile."""
    return shrinkage.margin() if max(1, parameters.colour_noise) * parameters.strength > 1 else 0


def _margin(parameters: Parameters, _: SensorNoise) -> int:
    """The pixels that the method needs around a tile, on every side."""
    return (
        hot_sites.MARGIN
        + _fringe_margin(parameters)
        + network_margin(parameters.effort)
        + _smoothing_margin(parameters)
    )


FORM = RawForm(Data.MOSAIC, _run, _margin, reads_colour_noise=True)
