"""From sensor values to sRGB: white balance, demosaicing, the colour matrix and encoding.

Nothing here adapts to the picture, so denoising cannot shift brightness or colour. It works tile
by tile, and keeps values below black to the very end, so that shadows stay neutral.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from denoise_gui._kernels.separable import blur, blur_reach, correlate
from denoise_gui._light import to_encoded, to_linear
from denoise_gui._planes import Floats, Tile, planes_of, to_pixels, trim
from denoise_gui.photo.raw.sensor import SITES, Counts, Raw, Recording
from denoise_gui.photo.samples import from_unit

# What demosaicing loses on every side, in mosaic pixels.
DEMOSAIC_MARGIN = 8
_BLOCK = 512
_GAMUT_BLUR = 5  # pixels


def margin(recording: Recording) -> int:
    return DEMOSAIC_MARGIN if recording.is_bayer else 0


def demosaic(planes: Floats, letters: str) -> Floats:
    """RGB from the four planes of a Bayer mosaic, less DEMOSAIC_MARGIN.

    Green minus the other colour is estimated along rows and along columns (Hamilton and Adams),
    and the steadier direction counts more. Red and blue follow green by those differences.
    """
    mosaic = np.empty((1, 2 * planes.shape[1], 2 * planes.shape[2]), np.float32)
    for plane, (y, x) in zip(planes, SITES, strict=True):
        mosaic[0, y::2, x::2] = plane
    other_minus_own, centre = np.array([-1, 2, -2, 2, -1]) / 4, [0, 0, 1, 0, 0]
    soft, slope, unchanged = np.array([1, 2, 2, 2, 1]) / 8, [1, 0, -1], [0, 1, 0]
    across = correlate(mosaic, centre, other_minus_own)
    down = correlate(mosaic, other_minus_own, centre)
    rough_across = correlate(np.abs(correlate(across, unchanged, slope)), soft, soft) ** 2 + 1e-12
    rough_down = correlate(np.abs(correlate(down, slope, unchanged)), soft, soft) ** 2 + 1e-12
    # At green sites the difference has the other sign, hence the negative taps.
    steady, middle = [0, 0.12, -0.24, 0.28, -0.24, 0.12, 0], [0, 0, 0, 1, 0, 0, 0]
    difference = correlate(across, middle, steady) * rough_down
    difference += correlate(down, steady, middle) * rough_across
    difference = trim(
        np.divide(difference, rough_across + rough_down, out=difference), 1
    )  # 6 lost: the phase is kept

    green = trim(mosaic, 6).copy()
    sparse = np.zeros((2, *green.shape[1:]), np.float32)
    for letter, (y, x) in zip(letters, SITES, strict=True):
        if letter != "G":
            green[0, y::2, x::2] += difference[0, y::2, x::2]
            sparse["RB".index(letter), y::2, x::2] = difference[0, y::2, x::2]
    tent, green = [0, 0.5, 1, 0.5, 0], trim(green, 2)
    red, blue = green - correlate(sparse, tent, tent)
    return np.stack([red, green[0], blue])


def gains(raw: Raw) -> Floats:
    """The white balance of each of the working planes."""
    letters = raw.working.letters
    return np.array([raw.balance["RGB".index(c)] if c != "Y" else 1 for c in letters], np.float32)


def to_camera_rgb(raw: Raw, planes: Floats) -> Floats:
    """Balanced, linear camera colours from working planes, less `margin`."""
    # Clipped where the first colour saturates, or blown highlights would turn pink.
    balanced = np.minimum(planes * gains(raw)[:, None, None], 1)
    if not raw.working.is_bayer:
        return balanced
    return demosaic(balanced, raw.working.letters)


def mix(matrix: Any, planes: Floats) -> Floats:
    """A matrix applied to each pixel's channels, rounding alike in tiles of any size."""
    return np.array(
        [sum(np.float32(w) * plane for w, plane in zip(row, planes, strict=True)) for row in matrix]
    )


def to_display(raw: Raw, camera_rgb: Floats) -> Floats:
    linear = mix(raw.to_srgb, camera_rgb) if len(camera_rgb) == 3 else camera_rgb
    return to_encoded(linear).clip(0, 1)


def develop(raw: Raw) -> Floats:
    """The whole picture, not denoised."""
    recording = raw.working
    height, width = recording.counts.shape[:2]
    out = np.empty((height, width) if recording.colours == "Y" else (height, width, 3), np.float32)

    def block(corner: tuple[int, int]) -> None:
        top, left = corner
        area = Tile(
            top, left, min(top + _BLOCK, height + height % 2), min(left + _BLOCK, width + width % 2)
        )
        planes = recording.planes(area.grown(margin(recording)))
        target = out[area.slices]
        target[:] = to_pixels(to_display(raw, to_camera_rgb(raw, planes)))[
            : len(target), : target.shape[1]
        ]

    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(
                block, [(y, x) for y in range(0, height, _BLOCK) for x in range(0, width, _BLOCK)]
            )
        )
    return out


def undevelop(raw: Raw, pixels: Floats, stops: float) -> Counts:
    """Pixels that were developed `stops` brighter, back in the camera's linear colours.

    Developing clipped the colours that sRGB cannot hold. There, the sensor's own colour is put
    back, blurred so that its noise is not.
    """
    out, reach = np.empty(pixels.shape, np.uint16), blur_reach(_GAMUT_BLUR)
    for top in range(0, len(pixels), _BLOCK):
        target = out[top : top + _BLOCK]
        height, width = len(target), target.shape[1]
        area = Tile(top, 0, top + height + height % 2, width + width % 2).grown(reach)
        linear = to_linear(planes_of(pixels, area))
        if len(linear) == 3:
            linear = mix(np.linalg.inv(raw.to_srgb), linear)
            seen = to_camera_rgb(raw, raw.working.planes(area.grown(margin(raw.working))))
            clipped = (mix(raw.to_srgb, seen).min(axis=0, keepdims=True) < 0).astype(np.float32)
            share = np.minimum(2 * blur(clipped, _GAMUT_BLUR), 1)
            lost = share * blur(np.minimum(seen * 2.0**stops, 1) - linear, _GAMUT_BLUR)
            trim(linear, reach)[:] += lost
            linear /= raw.balance[:, None, None]
        target[:] = from_unit(to_pixels(trim(linear, reach))[:height, :width], np.uint16)
    return out
