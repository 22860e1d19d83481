"""The shots that a calibration is made from."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from denoise_gui._base.planes import Array, Doubles, Tile
from denoise_gui.photo.formats import fits
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.raw.exif_block import camera_of
from denoise_gui.photo.raw.sensor import Camera, Raw, Recording
from denoise_gui.photo.reading import read_undeveloped

# Counts pile up at a value that this many samples have, plus so many times those of the next lower.
_PILE_SAMPLES, _PILE_RATIO = 20, 5
_LOWEST_SATURATION = 0.5  # of white
# In a dark frame, in σ of its noise: how far above black it lies, and how far its areas differ.
_MOST_DARK_LEVEL, _MOST_DARK_RANGE = 0.5, 3
# An area is the same in two frames if its level shifts by no more than a share of that level plus a
# share of the difference's σ, and if that σ is little above what neighbouring samples give.
_MOST_FLICKER, _MOST_SHIFT, _MOST_SPREAD = 0.01, 0.2, 1.15
_LEAST_AGREEMENT = 0.85  # the share of the areas that are the same, in frames of one scene


@dataclass(frozen=True, eq=False)
class Frame:
    """One file of a calibration: its raw counts, with their black and white levels."""

    path: Path
    camera: Camera
    recording: Recording
    full_scale: float | None  # the count that reads as 1 in a linear TIFF or PNG; None for RAW
    black_is_known: bool = True
    white_is_known: bool = True
    instrument: str = ""  # the camera's name in a FITS header

    @cached_property
    def _sample(self) -> Doubles:
        """Small areas of the first plane, spread over the frame: (36, side, side), on 0..1."""
        height, width = self.recording.counts.shape[:2]
        step = len(self.recording.pattern)
        side = step * min(32, height // step, width // step)
        tops, lefts = (
            np.linspace(0, size - side, 6).astype(int) // step * step for size in (height, width)
        )
        areas = (Tile(y, x, y + side, x + side) for y in tops for x in lefts)
        return np.array([self.recording.planes(area)[0] for area in areas], float)

    def piles_up_at(self, top: float) -> bool:
        """Whether far more samples have the count `top` than the next lower, as if clipped."""
        counts = self.recording.counts[::5, ::5]
        next_lower = counts.max(where=counts < top, initial=0)
        at_top, below = np.count_nonzero(counts == top), np.count_nonzero(counts == next_lower)
        return bool(at_top > _PILE_SAMPLES + _PILE_RATIO * below)

    @cached_property
    def saturation(self) -> float:
        """The count at which samples pile up, often short of the stated white; else infinity."""
        top = float(self.recording.counts[::5, ::5].max())
        if top > _LOWEST_SATURATION * self.recording.white and self.piles_up_at(top):
            return top
        return np.inf

    @property
    def level(self) -> float:
        """About how bright the frame is, from 0 at black to 1 at white."""
        return float(self._sample.mean())

    @property
    def is_dark(self) -> bool:
        """Whether it lies at black all over, as far as its noise and whole counts can tell."""
        is_integer = self.full_scale != 1
        rounding = 1 / (self.recording.white - self.recording.black.max()) * is_integer
        means = self._sample.mean(axis=(1, 2))
        spread = np.median(self._sample.std(axis=(1, 2)))
        return bool(
            np.median(means) < _MOST_DARK_LEVEL * spread + rounding
            and np.ptp(means) < _MOST_DARK_RANGE * spread + rounding
        )

    def with_levels(self, black: float | None, white: float | None) -> "Frame":
        """The frame with these levels, in counts. None leaves a level as it is."""
        recording = self.recording
        if black is not None:
            recording = replace(recording, black=np.full_like(recording.black, black))
        if white is not None:
            recording = replace(recording, white=white)
        return replace(self, recording=recording)

    def shows_same_scene(self, other: "Frame") -> bool:
        """Whether the two differ by fresh noise, and by little else."""
        if self.recording.counts.shape != other.recording.counts.shape:
            return False
        difference = self._sample - other._sample
        spread, level = difference.std(axis=(1, 2)), self._sample.mean(axis=(1, 2))
        if not spread.any():
            return False
        shift = np.abs(difference.mean(axis=(1, 2))) - _MOST_FLICKER * np.abs(level)
        fine_spread = np.diff(difference).std(axis=(1, 2)) / np.sqrt(2)
        is_same = (shift <= _MOST_SHIFT * spread) & (spread <= _MOST_SPREAD * fine_spread)
        return bool(np.mean(is_same) > _LEAST_AGREEMENT)


def load(path: Path, black: float | None = None, white: float | None = None) -> Frame:
    """Read a RAW file, or a linear TIFF or PNG, as a frame. Raises PhotoError.

    `black` and `white` overrule its levels, and are in the file's own counts. Those that a linear
    frame is not given are found by `Group`.
    """
    content = read_undeveloped(path)
    if isinstance(content, Raw):
        frame = Frame(path, content.camera, content.original, None)
    else:
        with path.open("rb") as file:
            file_format = formats.by_content(file.read(16))
            if file_format and file_format.lossy:
                raise PhotoError(f"Cannot use {path}: a JPEG is not linear; use the RAW file.")
        counts: Array
        if content.depth == 32:
            scale, counts = 1.0, content.pixels
            if units := content.metadata.scale:  # FITS has units of its own.
                counts = units.units(counts).astype(np.float32)
        else:
            scale = 2.0**content.depth - 1
            counts = np.rint(content.pixels * scale).astype("u2")
        letters = "Y" if counts.ndim == 2 else "RGB"
        recording = Recording(counts, np.zeros((1, 1), "u1"), letters, np.zeros(3, "f4"), scale)
        frame = Frame(path, camera_of(content.metadata.exif), recording, scale)
        frame = replace(frame, black_is_known=black is not None, white_is_known=white is not None)
        frame = replace(frame, instrument=fits.instrument_of(content))
    frame = frame.with_levels(black, white)
    if frame.white_is_known and not frame.recording.white > frame.recording.black.max():
        raise PhotoError(f"Cannot use {path}: the white level must be above the black level.")
    return frame
