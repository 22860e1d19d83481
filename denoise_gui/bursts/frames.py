"""A frame of a burst, which is read an area at a time from wherever its samples wait."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster, Samples
from denoise_gui.bursts.spool import Sliced
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.demosaic import light_of
from denoise_gui.photo.raw.patterns import Mosaic, Pattern
from denoise_gui.photo.raw.sensor import Recording
from denoise_gui.photo.reading import read, read_page

_DEMOSAICING_REACH = 12  # pixels: enough for every pattern, and whole repeats of each


class Source(NamedTuple):
    """Where a frame comes from: a file, or one `page` of a stack, counted from 0."""

    path: Path
    page: int | None = None

    @property
    def name(self) -> str:
        return self.path.name if self.page is None else f"page {self.page + 1} of {self.path.name}"

    def read(self) -> Photo:
        """The frame's photo. Raises PhotoError."""
        return read_page(self.path, self.page) if self.page else read(self.path)

    def __str__(self) -> str:
        return str(self.path) if self.page is None else f"page {self.page + 1} of {self.path}"


@dataclass(eq=False)
class Frame(Raster):
    """What is merged of a photo: its pixels, or for RAW its linear light over the whole sensor.

    `samples` are (height, width) or (height, width, 3). For RAW they are counts, `sensor` is a
    recording that has all else about them, and `gains` is the white balance. `seconds` is the
    exposure time, or 0.
    """

    source: Source
    samples: Sliced
    sensor: Recording | None
    gains: Floats
    seconds: float = 0

    def __post_init__(self) -> None:
        height, width = self.samples.shape[:2]
        super().__init__((height, width, 3) if len(self.gains) == 3 else (height, width))
        self.pattern: Pattern | None = self.sensor.rgb_pattern if self.sensor else None

    def _recording_around(self, area: Tile) -> tuple[Recording, Tile]:
        """The part of the recording that demosaicing an area reads, and the area within that."""
        assert self.sensor is not None
        around = area.aligned(_DEMOSAICING_REACH).grown(_DEMOSAICING_REACH)
        around = around.intersection(self.frame) or self.frame
        return replace(self.sensor, counts=self.samples[around.slices]), area.relative_to(around)

    def planes(self, area: Tile) -> Floats:
        if self.sensor is None:
            piece = Samples(self.samples[area.slices])
            return piece.planes(piece.frame)
        recording, within = self._recording_around(area)
        return light_of(recording, self.gains, within)

    def mosaic(self, area: Tile) -> Mosaic:
        """An area of a frame that has a `pattern`, on 0..1. It may reach past the edge."""
        recording, within = self._recording_around(area)
        # One part cannot tell whether the camera clips its blacks.
        return recording.mosaic(within)._replace(floor=-np.inf)


class BalancedMosaic(Raster):
    """A frame's mosaic as a grey picture, with the white balance applied."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame.shape[:2])
        self._frame = frame

    def planes(self, area: Tile) -> Floats:
        mosaic = self._frame.mosaic(area)
        return (mosaic.values * mosaic.by_site(self._frame.gains))[None]

    around = planes  # Past the edge, the pattern goes on.
