"""A result in numbers, with a reference or without."""

import numpy as np

from denoise_gui import metrics
from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Floats, planes_of, trim
from denoise_gui._base.raster import Raster
from denoise_gui.comparison.ssimulacra2 import ssimulacra2
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import impulses
from denoise_gui.noise.picture.estimate import estimate

Scores = dict[str, float | None]
# By key: heading, decimals, and what it means.
COLUMNS = {
    "psnr": ("PSNR, dB", 2, "Peak signal-to-noise ratio. Higher is better."),
    "ssimulacra2": (
        "SSIMULACRA2", 1, "How alike it looks: 100 is perfect, 90 all but, 70 good, 30 poor.",
    ),
    "ssim": ("Whole-image SSIM", 4, "From the statistics of the whole image. 1 is perfect."),
    "mssim": ("MSSIM", 4, "The mean over 11×11 windows, which most tools call SSIM. 1 is perfect."),
    "noise_left": ("Noise left", 2, "The noise measured in the result, in 8-bit levels."),
    "detail_removed": (
        "Detail removed", 2, "What was removed beyond the noise there was, in 8-bit levels.",
    ),
    "seconds": ("Time, s", 2, "Processor time for the whole photo, over all cores."),
}  # fmt: skip
_BLOCK = 16  # pixels a side, over which what was removed is held against the noise
_CHANCE = 1.5  # how far a block's noise can exceed its expected variance by chance


def columns_for(has_reference: bool) -> list[str]:
    """The keys of COLUMNS that can be scored with a reference, or without one."""
    if has_reference:
        return ["psnr", "ssimulacra2", "ssim", "mssim", "seconds"]
    return ["noise_left", "detail_removed", "seconds"]


def _block_means(plane: Floats) -> Floats:
    """The mean of each whole block of a plane. A side shorter than a block counts as one."""
    rows, columns = (max(1, side // _BLOCK) for side in plane.shape)
    plane = plane[: rows * _BLOCK, : columns * _BLOCK]
    return plane.reshape(rows, len(plane) // rows, columns, -1).mean(axis=(1, 3))


def detail_removed(result: Floats, original: Floats, noise: NoiseModel) -> float:
    """The root mean square of the picture that denoising took away, in 8-bit levels.

    Whatever a block of the removed part holds beyond the original's `noise` must have been the
    picture. Impulses do not count. `result` and `original` are pixels on the 0..1 scale.
    """
    excess = []
    for band in metrics.bands(result):
        before, after = planes_of(original, band), planes_of(result, band)
        removed = before - after
        if noise.impulses.dense:
            wide = planes_of(original, band.grown(impulses.FILL_MARGIN))
            repair = impulses.fill(wide, noise.impulses) - trim(wide, impulses.FILL_MARGIN)
            removed[np.abs(repair) > noise.sigma / 255] = 0
        brightness = _block_means(after.mean(axis=0))
        expected = sum(noise.variance_at(channel, brightness) for channel in range(len(after)))
        excess.append(
            (_block_means((removed**2).mean(axis=0)) - _CHANCE * expected).clip(0).ravel()
        )
    return 255 * float(np.sqrt(np.concatenate(excess).mean()))


def score(
    result: Floats,
    original: Floats,
    reference: Floats | None,
    noise: NoiseModel,
    is_linear: bool = False,
) -> Scores:
    """A result's likeness to the reference; or without one, its noise left and detail removed.

    The three pictures are (height, width) or (height, width, 3), on the 0..1 scale: sRGB, or light
    if they are `is_linear`. `noise` is the original's.
    """
    if reference is not None:
        as_seen = (to_encoded(pixels) if is_linear else pixels for pixels in (result, reference))
        return {
            "psnr": metrics.psnr(result, reference),
            "ssimulacra2": ssimulacra2(*as_seen),
            "ssim": metrics.whole_image_ssim(result, reference),
            "mssim": metrics.mssim(result, reference),
        }
    return {
        "noise_left": estimate(result).sigma,
        "detail_removed": detail_removed(result, original, noise),
    }


def as_text(key: str, value: float | None) -> str:
    """A score to the decimals of its column, or nothing for None."""
    return "" if value is None else f"{value:.{COLUMNS[key][1]}f}".replace("inf", "∞")


def check_reference(reference: Floats, pixels: Floats | Raster) -> Floats:
    """The reference's pixels, made grey or colour as the photo's are.

    Raises ValueError if their size differs, or if they are in colour and the photo is grey.
    """
    if reference.shape[:2] != pixels.shape[:2]:
        sizes = (f"{picture.shape[1]} × {picture.shape[0]}" for picture in (reference, pixels))
        raise ValueError("it is {}, but the photo is {}".format(*sizes))
    if reference.ndim < pixels.ndim:
        return np.dstack([reference] * 3)
    if reference.ndim > pixels.ndim and np.ptp(reference, axis=2).any():
        raise ValueError("it is in colour, but the photo is grey")
    return reference if reference.ndim == pixels.ndim else reference[..., 0].copy()
