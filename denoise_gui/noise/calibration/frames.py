"""The shots that a calibration is made from."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.raw.exif_block import camera_of
from denoise_gui.photo.raw.sensor import Camera, Raw, Recording
from denoise_gui.photo.reading import read_undeveloped


@dataclass(frozen=True, eq=False)
class Frame:
    path: Path
    camera: Camera
    recording: Recording
    full_scale: float | None  # of a linear TIFF or PNG; None for RAW
    black_is_known: bool = True
    white_is_known: bool = True

    @cached_property
    def _sample(self) -> Any:
        """A few small areas of the first plane, spread over the frame."""
        (height, width), step = self.recording.counts.shape[:2], len(self.recording.pattern)
        side = step * min(32, height // step, width // step)
        tops, lefts = (
            np.linspace(0, size - side, 6).astype(int) // step * step for size in (height, width)
        )
        areas = (Tile(y, x, y + side, x + side) for y in tops for x in lefts)
        return np.array([self.recording.planes(area)[0] for area in areas], float)

    def piles_up_at(self, top: float) -> bool:
        counts = self.recording.counts[::5, ::5]
        below = counts.max(where=counts < top, initial=0)
        return bool(np.count_nonzero(counts == top) > 20 + 5 * np.count_nonzero(counts == below))

    @cached_property
    def saturation(self) -> float:
        """Where the counts pile up at the top, which is often short of the stated white."""
        top = float(self.recording.counts[::5, ::5].max())
        return top if top > 0.5 * self.recording.white and self.piles_up_at(top) else np.inf

    @property
    def level(self) -> float:
        return float(self._sample.mean())

    @property
    def is_dark(self) -> bool:
        """Whether it lies at black all over, as far as its noise and whole counts can tell."""
        count = 1 / (self.recording.white - self.recording.black.max()) * (self.full_scale != 1)
        means, spread = self._sample.mean(axis=(1, 2)), np.median(self._sample.std(axis=(1, 2)))
        return bool(np.median(means) < 0.5 * spread + count and np.ptp(means) < 3 * spread + count)

    def with_levels(self, black: float | None, white: float | None) -> "Frame":
        levels = self.recording
        if black is not None:
            levels = replace(levels, black=np.full_like(levels.black, black))
        return replace(self, recording=levels if white is None else replace(levels, white=white))

    def shows_same_scene(self, other: "Frame") -> bool:
        """Whether the two differ by fresh noise, and by little else."""
        if self.recording.counts.shape != other.recording.counts.shape:
            return False
        difference = self._sample - other._sample
        spread, level = difference.std(axis=(1, 2)), self._sample.mean(axis=(1, 2))
        if not spread.any():
            return False
        shift = np.abs(difference.mean(axis=(1, 2))) - 0.01 * np.abs(level)
        fine = np.diff(difference).std(axis=(1, 2)) / np.sqrt(2)
        return bool(np.mean((shift <= 0.2 * spread) & (spread <= 1.15 * fine)) > 0.85)


def load(path: Path, black: float | None = None, white: float | None = None) -> Frame:
    """A RAW file, or a linear TIFF or PNG. The levels are in the file's own counts.

    Those that a linear frame is not given are found by `Group`.
    """
    found = read_undeveloped(path)
    if isinstance(found, Raw):
        frame = Frame(path, found.camera, found.original, None)
    else:
        with path.open("rb") as file:
            if (kind := formats.by_content(file.read(16))) and kind.lossy:
                raise PhotoError(f"Cannot use {path}: a JPEG is not linear; use the RAW file.")
        scale = 1.0 if found.depth == 32 else 2.0**found.depth - 1
        counts: Any = (
            found.pixels if found.depth == 32 else np.rint(found.pixels * scale).astype("u2")
        )
        if found.depth == 32 and (units := found.metadata.scale):  # FITS has units of its own.
            counts = units.units(counts).astype(np.float32)
        letters = "Y" if counts.ndim == 2 else "RGB"
        recording = Recording(counts, np.zeros((1, 1), "u1"), letters, np.zeros(3, "f4"), scale)
        frame = Frame(path, camera_of(found.metadata.exif), recording, scale)
        frame = replace(frame, black_is_known=black is not None, white_is_known=white is not None)
    frame = frame.with_levels(black, white)
    if frame.white_is_known and not frame.recording.white > frame.recording.black.max():
        raise PhotoError(f"Cannot use {path}: the white level must be above the black level.")
    return frame
