"""What a file says about its own noise."""

import math
from typing import NamedTuple

from denoise_gui.photo.metadata.shooting import camera_of
from denoise_gui.photo.model import Photo

# The estimator gets each fact within a range, and relative to a middling value. It was trained so.
_LOWEST_ISO, _MIDDLE_ISO, _HIGHEST_ISO = 40, 800, 1e5
_FINEST_STEP, _MIDDLE_STEP, _COARSEST_STEP = 1, 10, 60


class Evidence(NamedTuple):
    """The facts in a file that bear on its noise. Each is None where the file does not say."""

    iso: float | None = None
    jpeg_step: float | None = None  # the mean of the luma quantisation table

    @property
    def features(self) -> list[float]:
        """For the estimator: whether the ISO is known and its logarithm, then the step's alike."""
        iso: float = 0
        step: float = 0
        if self.iso:
            iso = math.log(min(max(self.iso, _LOWEST_ISO), _HIGHEST_ISO) / _MIDDLE_ISO) / 2
        if self.jpeg_step:
            step = math.log(min(max(self.jpeg_step, _FINEST_STEP), _COARSEST_STEP) / _MIDDLE_STEP)
        return [bool(self.iso), iso, bool(self.jpeg_step), step]


NO_EVIDENCE = Evidence()


def evidence_of(photo: Photo) -> Evidence:
    """What the photo's file says of its noise. Nothing, once its pixels were replaced."""
    if photo.treatment.retouched:
        return NO_EVIDENCE
    steps = photo.metadata.jpeg_steps
    iso = max(camera_of(photo).iso, 0) or None
    return Evidence(iso, sum(steps) / len(steps) if steps else None)
