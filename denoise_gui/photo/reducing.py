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


class _Reduced(Raster):
    """With `weights`, such as an alpha, what has none leaves no fringe."""

    def __init__(
        self, source: Raster, size: tuple[int, int], weights: Raster | None = None
    ) -> None:
        super().__init__((*size, *source.shape[2:]))
        self._source, self._weights = source, weights
        self._down, self._across = source.shape[0] / size[0], source.shape[1] / size[1]

    def planes(self, area: Tile) -> Floats:
        out = np.empty((self.channels, area.height, area.width), np.float32)
        for piece in area.blocks(max(1, int(_PIECE / max(self._down, self._across)))):
            out[:, *piece.relative_to(area).slices] = self._piece(piece)
        return out

    def _piece(self, area: Tile) -> Floats:
        edges = np.multiply(area, [self._down, self._across] * 2)
        reach = math.ceil(_LOBES * max(self._down, self._across)) + 1
        read = Tile(*map(int, edges)).grown(reach).intersection(self._source.frame)
        assert read is not None
        top, left, bottom, right = edges - [read.top, read.left] * 2
        box = left, top, min(right, read.width), min(bottom, read.height)

        def reduce(planes: Floats) -> Floats:
            size, kind = (area.width, area.height), Image.Resampling.LANCZOS
            return np.array([Image.fromarray(one).resize(size, kind, box) for one in planes])

        if self._weights is None:
            return reduce(self._source.planes(read))
        weights = self._weights.planes(read) + np.float32(1e-4)
        sums = reduce(self._source.planes(read) * weights)
        sums /= np.maximum(reduce(weights), 1e-4)
        return sums


def reduced(photo: Photo, long_side: int) -> Photo:
    """A photo that is small enough already stays as it is."""
    if (scale := long_side / max(photo.size)) >= 1:
        return photo
    height, width = (max(1, round(side * scale)) for side in photo.size)
    size, alpha = (height, width), None if photo.alpha is None else Samples(photo.alpha)
    metadata = replace(photo.metadata, exif=exif.resized(photo.metadata.exif, size))
    if spacing := metadata.spacing:
        x, y = spacing.x * photo.size[1] / width, spacing.y * photo.size[0] / height
        metadata = replace(
            metadata, spacing=(spacing := replace(spacing, x=x, y=y)), dpi=spacing.dpi
        )
    if metadata.attachments and metadata.attachments.size == photo.size:  # They fit any size.
        metadata = replace(metadata, attachments=replace(metadata.attachments, size=size))
    return photo.changed(
        pixels=_Reduced(photo.raster, size, alpha),
        alpha=alpha and _Reduced(alpha, size).pixels().clip(0, 1),
        metadata=metadata,
    )
