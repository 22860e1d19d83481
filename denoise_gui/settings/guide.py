"""The image that a user has chosen to guide a filter."""

import os
from pathlib import Path

import numpy as np

from denoise_gui.methods.declaration import GuideImage
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.photo.model import Photo
from denoise_gui.photo.reading import read


class Guide(GuideImage):
    """A guide image and its noise, from a file name, a Photo or an array.

    Any other source raises ValueError. Two guides are equal only if they are one object.
    """

    def __init__(self, source: object) -> None:
        if isinstance(source, str | os.PathLike):
            source = read(source)
        if not isinstance(source, Photo | np.ndarray | list):
            raise ValueError(f"a guide must be an image file or array, not {source!r}")
        photo = source if isinstance(source, Photo) else Photo(np.asarray(source))
        self.pixels = photo.pixels
        self.path: Path | None = photo.source
        self.noise = estimate(self.pixels)

    def __str__(self) -> str:
        return self.path.name if self.path else "an array"

    def stored(self) -> str | None:
        """The guide as a preset holds it: its path, or None if it came from no file."""
        return str(self.path) if self.path else None

    def check_fits(self, shape: tuple[int, ...]) -> None:
        """Raises ValueError unless the photo of this shape has the guide's size."""
        if self.pixels.shape[:2] != shape[:2]:
            name = f"the guide {self.path.name}" if self.path else "the guide"
            guide_size = f"{self.pixels.shape[1]} × {self.pixels.shape[0]}"
            raise ValueError(f"{name} is {guide_size}, but the photo is {shape[1]} × {shape[0]}")
