"""What a file says about its own noise."""

import math
from typing import NamedTuple

from denoise_gui.photo.metadata.shooting import camera_of
from denoise_gui.photo.model import Photo


class Evidence(NamedTuple):
    iso: float | None = None
    jpeg_step: float | None = None  # the mean of the luma quantisation table

    @property
    def features(self) -> list[float]:
        """For the estimator: whether each is known, and its logarithm."""
        iso = math.log(min(max(self.iso, 40), 1e5) / 800) / 2 if self.iso else 0
        step = math.log(min(max(self.jpeg_step, 1), 60) / 10) if self.jpeg_step else 0
        return [bool(self.iso), iso, bool(self.jpeg_step), step]


NO_EVIDENCE = Evidence()


def evidence_of(photo: Photo) -> Evidence:
    """What the photo's file says of its noise. Nothing, once its pixels were replaced."""
    if photo.treatment.retouched:
        return NO_EVIDENCE
    steps = photo.metadata.jpeg_steps
    return Evidence(
        max(camera_of(photo).iso, 0) or None, sum(steps) / len(steps) if steps else None
    )
