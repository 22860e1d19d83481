"""Merged light as a sensor's counts again, at the reference's own sites.

So what no other frame gave is just as it was recorded, and the result is a RAW photo like any.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._kernels.separable import correlate
from denoise_gui._planes import Floats, Tile, planes_of, to_pixels, trim
from denoise_gui._threads import for_each
from denoise_gui.bursts.weighing import CELL
from denoise_gui.photo.raw import demosaic
from denoise_gui.photo.raw.patterns import Mosaic, Pattern, repeated
from denoise_gui.photo.raw.sensor import Raw, Recording

# Of the demosaicing's loss, half is given back as it is and all of it smoothed, for less noise.
_GIVEN_BACK = 0.5, np.array([1, 2, 1]) / 4
ADDED_NOISE = 0.3  # by that, as a share of the variance
_NEAR = 0.6  # pixels


def off_the_sites(flow: Any, raw: Raw) -> float:
    """How far a frame's colours were interpolated ones: 0 from a tripod, and nearly 1 by hand."""
    if (pattern := raw.whole.rgb_pattern) is None:
        return 0
    side = len(pattern)
    away = (flow[:, ::4, ::4] + side / 2) % side - side / 2
    return float(np.minimum((away * away).sum(axis=0) / _NEAR**2, 1).mean())


def _lost_in_demosaicing(planes: Floats, area: Tile, pattern: Pattern) -> Floats:
    """What the frames lost on average, judged by what their mean loses when it is treated so."""
    whole, reach = area.grown(1).aligned(len(pattern)), demosaic.margin(pattern)
    light = planes_of(to_pixels(planes), whole.grown(reach))
    lost = trim(light, reach).copy()
    for shift in np.ndindex(2, 2):
        moved = np.roll(pattern, shift, (0, 1))
        sites = repeated(moved, whole.grown(reach))
        values = np.where(sites == 1, light[1], np.where(sites == 0, light[0], light[2]))
        lost -= demosaic.quickly(Mosaic(values, moved, np.inf), np.ones(3, np.float32)) / 4
    lost, (plain, soft) = lost[:, *area.grown(1).relative_to(whole).slices], _GIVEN_BACK
    return plain * trim(lost, 1) + correlate(np.ascontiguousarray(lost), soft, soft)


def as_recording(raw: Raw, planes: Floats, interpolated: Floats) -> Recording:
    """`interpolated` is, for each cell, the share of it that came from between a frame's sites.

    Whole counts are spread over all 16 bits, since a mean is finer than they are.
    """
    recording = raw.whole
    is_float = recording.counts.dtype.kind == "f"
    factor = 1 if is_float else 2 ** (int(65535 // recording.white).bit_length() - 1)
    out, white = np.empty_like(recording.counts), recording.white * factor

    def fill(area: Tile) -> None:
        light = planes[:, *area.slices]
        if (pattern := recording.rgb_pattern) is not None:
            share = interpolated[area.at_level(2).slices].repeat(CELL, 0).repeat(CELL, 1)
            lost = _lost_in_demosaicing(planes, area, pattern) if share.max() > 0.02 else 0
            light = light + share[: area.height, : area.width] * lost
            sites = recording.over(area, pattern)[None]
            unit = np.take_along_axis(light / raw.gains[:, None, None], sites, 0)
            black = recording.over(area, recording.black[recording.pattern]) * factor
        else:
            unit = light / raw.gains[:, None, None]
            black = recording.black[recording.plane_colours, None, None] * factor
        counts = to_pixels(black + unit * (white - black))
        counts = counts if is_float else np.rint(counts).clip(0, white)
        saturated = recording.counts[area.slices] >= recording.white * recording.ceiling
        out[area.slices] = np.where(saturated, white * recording.ceiling, counts)

    for_each(Tile(0, 0, *out.shape[:2]).blocks(192), fill)
    return replace(recording, counts=out, black=recording.black * factor, white=white)
