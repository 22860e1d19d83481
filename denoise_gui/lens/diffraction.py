"""The blur that no real lens escapes, from the aperture and the size of the pixels."""

import math

from denoise_gui.photo.metadata.shooting import crop_factor, f_number
from denoise_gui.photo.model import Photo

_WAVELENGTH, _FULL_FRAME_DIAGONAL = 0.00055, 43.27  # mm
_FREQUENCY = 0.25  # cycles a pixel, at which a Gaussian is made to keep as much contrast
_OF_THE_BEST_LENS = 0.35  # pixels, allowed for aberrations and light that strays in the sensor
_F_NUMBERS, _CROP_FACTORS = (0.7, 64), (0.5, 12)  # Beyond these, a tag is taken to be wrong.
_LEAST_CONTRAST = 0.2  # Where less is left, undoing it would bring back mostly noise.


def least_blur(photo: Photo) -> float:
    """The σ, in pixels, of the Gaussian blur that even the best lens would give this photo.

    It is 0 unless the photo is a mosaic whose file gives the aperture: other RAW data may have been
    sharpened already. A sensor of unknown size is taken to be a full frame, which errs towards too
    little.
    """
    aperture, crop = f_number(photo), crop_factor(photo)
    is_mosaic = photo.raw is not None and photo.raw.working.rgb_pattern is not None
    if not (is_mosaic and _F_NUMBERS[0] <= aperture <= _F_NUMBERS[1]):
        return 0
    if not _CROP_FACTORS[0] <= crop <= _CROP_FACTORS[1]:
        crop = 1
    pitch = _FULL_FRAME_DIAGONAL / crop / math.hypot(*photo.size)
    # The contrast that a round aperture keeps, at _FREQUENCY's share of its cut-off frequency.
    of_cutoff = min(1, _FREQUENCY * _WAVELENGTH * aperture / pitch)
    contrast = 2 / math.pi * (math.acos(of_cutoff) - of_cutoff * math.sqrt(1 - of_cutoff**2))
    variance = -math.log(max(contrast, _LEAST_CONTRAST)) / (2 * (math.pi * _FREQUENCY) ** 2)
    return math.sqrt(variance + _OF_THE_BEST_LENS**2)
