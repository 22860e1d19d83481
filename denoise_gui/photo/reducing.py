"""A smaller copy of a photo, for export."""

import math
from dataclasses import replace

import numpy as np
from PIL import Image

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster, Samples
from denoise_gui.photo.metadata import exif
from denoise_gui.photo.model import Photo

_LOBES = 3  # of Lanczos's window
_PIECE = 768  # source pixels a side, so that a thumbnail of a huge photo needs little memory
_LEAST_WEIGHT = 1e-4  # keeps the division sound where all is transparent


class _Reduced(Raster):
    """A raster reduced to a `size` of (height, width) with a Lanczos filter.

    With `weights`, such as an alpha, pixels that have no weight leave no fringe of their colour.
    """

    def __init__(
        self, source: Raster, size: tuple[int, int], weights: Raster | None = None
    ) -> None:
        super().__init__((*size, *source.shape[2:]))
        self._source, self._weights = source, weights
        # Source pixels for each of ours.
        self._down = source.shape[0] / size[0]
        self._across = source.shape[1] / size[1]

    def planes(self, area: Tile) -> Floats:
        out = np.empty((self.channels, area.height, area.width), np.float32)
        for piece in area.blocks(max(1, int(_PIECE / max(self._down, self._across)))):
            out[:, *piece.relative_to(area).slices] = self._piece(piece)
        return out

    def _piece(self, area: Tile) -> Floats:
        """Return the planes of a small area, reading only as much of the source as it needs."""
        edges = np.multiply(area, [self._down, self._across] * 2)
        reach = math.ceil(_LOBES * max(self._down, self._across)) + 1
        needed = Tile(*map(int, edges)).grown(reach).intersection(self._source.frame)
        assert needed is not None
        top, left, bottom, right = edges - [needed.top, needed.left] * 2
        box = left, top, min(right, needed.width), min(bottom, needed.height)

        def reduce(planes: Floats) -> Floats:
            size, kind = (area.width, area.height), Image.Resampling.LANCZOS
            return np.array([Image.fromarray(plane).resize(size, kind, box) for plane in planes])

        if self._weights is None:
            return reduce(self._source.planes(needed))
        weights = self._weights.planes(needed) + np.float32(_LEAST_WEIGHT)
        sums = reduce(self._source.planes(needed) * weights)
        sums /= np.maximum(reduce(weights), _LEAST_WEIGHT)
        return sums


class _Cropped(Raster):
    """An area of another raster."""

    def __init__(self, source: Raster, area: Tile) -> None:
        super().__init__((area.height, area.width, *source.shape[2:]))
        self._source, self._area = source, area

    def planes(self, area: Tile) -> Floats:
        return self._source.planes(area.moved(self._area.top, self._area.left))


def as_framed(photo: Photo) -> Photo:
    """Return a RAW photo in the aspect ratio that the camera was set to, and any other as it is."""
    if photo.raw is None or photo.raw.framing is None:
        return photo
    return photo.changed(pixels=_Cropped(photo.raster, photo.raw.framing))


def reduced(photo: Photo, long_side: int) -> Photo:
    """Return the photo with at most `long_side` pixels along its longer side, and tags to match.

    A photo that is small enough already stays as it is.
    """
    scale = long_side / max(photo.size)
    if scale >= 1:
        return photo
    height, width = (max(1, round(side * scale)) for side in photo.size)
    size = height, width
    alpha = None if photo.alpha is None else Samples(photo.alpha)
    metadata = replace(photo.metadata, exif=exif.resized(photo.metadata.exif, size))
    if spacing := metadata.spacing:
        x = spacing.x * photo.size[1] / width
        y = spacing.y * photo.size[0] / height
        spacing = replace(spacing, x=x, y=y)
        metadata = replace(metadata, spacing=spacing, dpi=spacing.dpi)
    if metadata.attachments and metadata.attachments.size == photo.size:  # They fit any size.
        metadata = replace(metadata, attachments=replace(metadata.attachments, size=size))
    return photo.changed(
        pixels=_Reduced(photo.raster, size, alpha),
        alpha=None if alpha is None else _Reduced(alpha, size).pixels().clip(0, 1),
        metadata=metadata,
    )
