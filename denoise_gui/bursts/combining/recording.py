"""Merged light as a sensor's counts again, so that the result is a RAW photo like any."""

from dataclasses import replace

import numpy as np

from denoise_gui._base.planes import Floats, Tile, to_pixels
from denoise_gui._base.threads import for_each
from denoise_gui.photo.raw.sensor import NO_PATTERN, Raw, Recording

_PEDESTAL, _WHITE = 2048, 65535  # A mean is finer than whole counts, so it gets all 16 bits.


def _in_full_colour(raw: Raw, planes: Floats) -> Recording:
    """Balanced linear light (channels, height, width) as a recording with no pattern."""
    is_float = raw.whole.counts.dtype.kind == "f" or raw.stays_linear
    black, white = (0, 1) if is_float else (_PEDESTAL, _WHITE)
    counts = np.empty(to_pixels(planes).shape, np.float32 if is_float else np.uint16)

    def fill(area: Tile) -> None:
        unit = to_pixels(planes[:, *area.slices] / raw.gains[:, None, None])
        values = black + np.minimum(unit, raw.whole.ceiling) * (white - black)
        counts[area.slices] = values if is_float else np.rint(values.clip(0))

    for_each(Tile(0, 0, *planes.shape[1:]).blocks(192), fill)
    letters = "RGB" if len(planes) == 3 else "Y"
    blacks = np.full(len(letters), black, np.float32)
    return Recording(counts, NO_PATTERN, letters, blacks, white, raw.whole.ceiling)


def with_light(raw: Raw, planes: Floats, has_full_colour: bool) -> Raw:
    """The reference's `raw` with the merged light (channels, height, width) of its whole sensor.

    If it had a mosaic, it keeps that unless the light `has_full_colour`.
    """
    recording, pattern = _in_full_colour(raw, planes), raw.whole.rgb_pattern
    if pattern is None:
        return raw.with_recording(recording)
    if has_full_colour:
        return replace(raw.with_recording(recording), original=recording, frames_pattern=pattern)
    return raw.with_recording(recording.sampled(pattern))
