"""Merged light as a sensor's counts again, at the reference's own sites.

So what no other frame gave is just as it was recorded, and the result is a RAW photo like any.
"""

from dataclasses import replace

import numpy as np

from denoise_gui._base.kernels.separable import box_mean, correlate
from denoise_gui._base.planes import Floats, Reals, Tile, planes_of, to_pixels, trim
from denoise_gui._base.threads import for_each
from denoise_gui.bursts.weighing import CELL
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw import demosaic
from denoise_gui.photo.raw.patterns import Mosaic, Pattern, repeated
from denoise_gui.photo.raw.sensor import Raw, Recording

# Of the demosaicing's loss, half is given back as it is and all of it smoothed, for less noise.
_GIVEN_BACK = 0.5
_SMOOTHING = np.array([1, 2, 1]) / 4
_AS_ERROR = 5.0  # Where much is given back, much is wrong: its square times this.
_NEAR = 0.6  # pixels from a site of the same colour, beyond which a colour is all interpolated
_LEAST_INTERPOLATED = 0.02  # Up to this share of interpolated colours, nothing is given back.


def off_the_sites(flow: Reals, raw: Raw) -> float:
    """The share of a warped frame's colours that are interpolated ones rather than recorded.

    It is 0 from a tripod, and nearly 1 by hand. `flow` (2, rows, columns) is in pixels.
    """
    if (pattern := raw.whole.rgb_pattern) is None:
        return 0
    side = len(pattern)
    away = (flow[:, ::4, ::4] + side / 2) % side - side / 2
    return float(np.minimum((away * away).sum(axis=0) / _NEAR**2, 1).mean())


def _lost_in_demosaicing(planes: Floats, area: Tile, pattern: Pattern) -> Floats:
    """The light (3, height, width) to give back to an area of the merged `planes`.

    What the frames lost on average is judged by what their mean loses when it is made a mosaic, at
    four shifts of the pattern, and demosaiced.
    """
    whole = area.grown(1).aligned(len(pattern))
    reach = demosaic.margin(pattern)
    light = planes_of(to_pixels(planes), whole.grown(reach))
    lost = trim(light, reach).copy()
    for shift in np.ndindex(2, 2):
        moved = np.roll(pattern, shift, (0, 1))
        sites = repeated(moved, whole.grown(reach))
        values = np.where(sites == 1, light[1], np.where(sites == 0, light[0], light[2]))
        lost -= demosaic.interpolate(Mosaic(values, moved, np.inf), np.ones(3, np.float32)) / 4
    lost = lost[:, *area.grown(1).relative_to(whole).slices]
    smoothed = correlate(np.ascontiguousarray(lost), _SMOOTHING, _SMOOTHING)
    return _GIVEN_BACK * trim(lost, 1) + smoothed


def _by_cell(planes: Floats) -> Floats:
    """The mean of each cell, (channels, rows, columns), of planes of any size."""
    padding = [(0, 0), *((0, -side % CELL) for side in planes.shape[1:])]
    return correlate(np.pad(planes, padding, "edge"), [1 / CELL] * CELL, [1 / CELL] * CELL, CELL)


def _by_pixel(cells: Floats, area: Tile) -> Floats:
    """One value a cell (rows, columns), repeated for each of an area's pixels."""
    return cells.repeat(CELL, 0).repeat(CELL, 1)[: area.height, : area.width]


def as_recording(
    raw: Raw, noise: SensorNoise, planes: Floats, interpolated: Floats
) -> tuple[Recording, Floats]:
    """Merged linear light (channels, height, width) as a recording like the reference's, `raw`.

    Also returns for each cell (rows, columns) the error that demosaicing left, as a share of one
    frame's variance. `interpolated` is, for each cell, the share of it that came from between a
    frame's sites. The reference's own samples have no such error, so they count more where it is
    large. Whole counts are spread over all 16 bits, since a mean is finer than they are.
    """
    recording = raw.whole
    is_float = recording.counts.dtype.kind == "f"
    factor = 1 if is_float else 2 ** (int(65535 // recording.white).bit_length() - 1)
    out = np.empty_like(recording.counts)
    white = recording.white * factor
    errors = np.zeros_like(interpolated)

    def fill(area: Tile) -> None:
        light, cells = planes[:, *area.slices], area.at_level(2).slices
        if (pattern := recording.rgb_pattern) is not None:
            if interpolated[cells].max() > _LEAST_INTERPOLATED:
                lost = _lost_in_demosaicing(planes, area, pattern)
                lost *= _by_pixel(interpolated[cells], area)
                error = _by_cell(lost * lost).mean(axis=0) * np.float32(_AS_ERROR)
                error /= noise.luma_sigma(_by_cell(light)) ** 2 + 1e-12
                error = box_mean(np.pad(error, 1, "edge")[None], 3)[0]
                errors[cells] = error / (1 + error)
                light = light + lost
            sites = recording.over(area, pattern)[None]
            unit = np.take_along_axis(light / raw.gains[:, None, None], sites, 0)
            black = recording.over(area, recording.black[recording.pattern]) * factor
        else:
            unit = light / raw.gains[:, None, None]
            black = recording.black[recording.plane_colours, None, None] * factor
        counts = to_pixels(black + unit * (white - black))
        if pattern is not None:
            recorded = recording.counts[area.slices] * np.float32(factor)
            counts = counts + _by_pixel(errors[cells], area) * (recorded - counts)
        if not is_float:
            counts = np.rint(counts).clip(0, white)
        saturated = recording.counts[area.slices] >= recording.white * recording.ceiling
        out[area.slices] = np.where(saturated, white * recording.ceiling, counts)

    for_each(Tile(0, 0, *out.shape[:2]).blocks(192), fill)
    return replace(recording, counts=out, black=recording.black * factor, white=white), errors
