"""Reading a burst's files, each once: checked, corrected, turned alike, and put in a spool."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from denoise_gui._base.planes import Array, Floats, to_pixels
from denoise_gui._base.raster import Samples
from denoise_gui.bursts.aligning.overview import correlation, overview_of
from denoise_gui.bursts.frames import Frame, Source
from denoise_gui.bursts.spool import Spool
from denoise_gui.noise.correcting.corrections import Corrections
from denoise_gui.photo import turning
from denoise_gui.photo.metadata.shooting import camera_of, exposure_time
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.raw.sensor import Recording
from denoise_gui.photo.reading import read, read_pages
from denoise_gui.photo.stack import Stack


def pages_to_merge(stack: Stack) -> list[int]:
    """The pages of a stack that show what its first one does.

    They run along time, or else along the last axis that is not the channels'.
    """
    axes = [axis for axis, kind in enumerate(stack.axes) if kind != "C" and stack.shape[axis] > 1]
    if not axes:
        return [0]
    along = next((axis for axis in axes if stack.axes[axis] == "T"), axes[-1])
    step = int(np.prod(stack.shape[along + 1 :]))
    return list(range(0, step * stack.shape[along], step))


def _kind(photo: Photo) -> dict[str, str]:
    """What all frames must share but their size, in words for a message; empty where unknown."""
    if photo.raw:
        kind = "RAW" if photo.camera_raw else "a colour mosaic"
    elif photo.is_grey:
        kind = "grey"
    else:
        kind = "a colour picture"
    camera = camera_of(photo).name
    return {"kind": kind, "camera": f"from {camera}" if camera else ""}


def _samples_of(photo: Photo) -> Array:
    """A photo's counts or pixels, (height, width[, 3]), in as few bits as it has them."""
    if photo.raw:
        return photo.raw.whole.counts
    raster = photo.raster
    return raster.samples if isinstance(raster, Samples) else photo.pixels


class Intake:
    """Makes frames of photos. All are brought to the orientation and the units of the `first` one.

    `notes` has what the user should know of their files.
    """

    def __init__(self, spool: Spool, corrections: Corrections) -> None:
        self._spool, self._corrections = spool, corrections
        self._first: tuple[Frame, Photo] | None = None
        self._turned: set[Source] = set()
        self.notes: list[str] = []

    def photo_of(self, source: Source) -> Photo:
        """A frame's corrected photo, which is read again unless it is the first."""
        if self._first and self._first[0].source == source:
            return self._first[1]
        return self._corrections.applied_to(source.read())

    def lies_as_its_photo(self, frame: Frame) -> bool:
        """Whether a frame has its own photo's orientation and units, as a reference must."""
        return frame.source not in self._turned

    def _photos_in(self, path: Path) -> Iterator[tuple[Source, Photo]]:
        """The photo in a file, or the pages of a stack that can be merged."""
        photo = read(path)
        stack = photo.metadata.stack
        if stack is None:
            yield Source(path), photo
            return
        pages = pages_to_merge(stack)
        if len(pages) < stack.count:
            self.notes.append(
                f"Of the {stack.count} pages of {path.name}, the {len(pages)} of its first "
                "channel and slice are used."
            )
        for page, photo in zip(range(pages[-1] + 1), read_pages(path), strict=False):
            if page in pages:
                yield Source(path, page), photo

    def frames_in(self, path: Path) -> Iterator[Frame]:
        """The frames in a file. Raises PhotoError if one is unlike the first."""
        return (self._frame_of(source, photo) for source, photo in self._photos_in(path))

    def _frame_of(self, source: Source, photo: Photo) -> Frame:
        """Correct a photo, and put it in the spool as a frame. Raises PhotoError."""
        if self._first:
            self._check(source, _kind(photo), _kind(self._first[1]))
        photo = self._corrections.applied_to(photo)
        gains = photo.raw.gains if photo.raw else np.ones(photo.raster.channels, np.float32)
        sensor = photo.raw.whole if photo.raw else None
        frame = Frame(source, _samples_of(photo), sensor, gains, exposure_time(photo))
        if self._first:
            alike = self._in_the_first_units(self._turned_as_the_first(frame, photo), photo)
            self._check(source, _layout(alike), _layout(self._first[0]))
            if alike is not frame:
                self._turned.add(source)
            frame = alike
        assert isinstance(frame.samples, np.ndarray)
        frame = replace(
            frame, samples=self._spool.keep(frame.samples), sensor=_emptied(frame.sensor)
        )
        self._first = self._first or (frame, photo)
        return frame

    def _check(self, source: Source, actual: dict[str, str], wanted: dict[str, str]) -> None:
        """Raise PhotoError if a frame differs from the first in what is known of both."""
        assert self._first is not None
        first = self._first[0].source.name
        for key in actual:
            if actual[key] and wanted[key] and actual[key] != wanted[key]:
                raise PhotoError(
                    f"Cannot merge {source}: it is {actual[key]}, but {first} is {wanted[key]}."
                )

    def _turned_as_the_first(self, frame: Frame, photo: Photo) -> Frame:
        """The frame as its sensor lay for the first one, unless it fits better as it is.

        A camera that points at the sky sets its orientation tag at random.
        """
        assert self._first is not None
        first, first_photo = self._first
        if photo.orientation == first_photo.orientation:
            return frame
        turned = _turned(
            _turned(frame, turning.inverse(photo.orientation)), first_photo.orientation
        )
        fitting = [choice for choice in (turned, frame) if _layout(choice) == _layout(first)]
        if len(fitting) < 2:
            return fitting[0] if fitting else frame
        wanted = _thumbnail(first)
        return max(fitting, key=lambda choice: correlation(wanted, _thumbnail(choice))[0])

    def _in_the_first_units(self, frame: Frame, photo: Photo) -> Frame:
        """The frame on the first one's scale. A FITS file of floats is scaled by its own peak."""
        assert self._first is not None
        own, wanted = photo.metadata.scale, self._first[1].metadata.scale
        if not (own and wanted) or (own.black, own.white) == (wanted.black, wanted.white):
            return frame
        samples = Samples(frame.samples[:])
        values = own.units(to_pixels(samples.planes(samples.frame))) - np.float32(wanted.black)
        values /= np.float32(wanted.white - wanted.black)
        sensor = frame.sensor and replace(
            frame.sensor, white=1, ceiling=max(1, float(values.max()))
        )
        return replace(frame, samples=values, sensor=sensor)


def _layout(frame: Frame) -> dict[str, str]:
    """A frame's size and pattern, in words for a message."""
    size = f"{frame.frame.width} × {frame.frame.height} pixels"
    if frame.pattern is None:
        return {"size": size, "sites": "no mosaic"}
    return {"size": size, "sites": "a Bayer mosaic" if len(frame.pattern) == 2 else "X-Trans"}


def _turned(frame: Frame, orientation: int) -> Frame:
    """A frame whose samples are still in memory, turned by an EXIF orientation."""
    if frame.sensor:
        sensor = frame.sensor.turned(orientation)
        return replace(frame, samples=sensor.counts, sensor=sensor)
    return replace(frame, samples=turning.turn(frame.samples[:], orientation))


def _thumbnail(frame: Frame) -> Floats:
    return overview_of(frame, frame.sensor is not None).details[-1]


def _emptied(sensor: Recording | None) -> Recording | None:
    """A recording that keeps none of its counts in memory."""
    return sensor and replace(sensor, counts=sensor.counts[:0].copy())
