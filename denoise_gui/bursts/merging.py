"""From a burst's files to one photo, with only a frame or two in memory at a time."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import Cancelled
from denoise_gui.bursts import outcome
from denoise_gui.bursts.accumulating import Accumulator
from denoise_gui.bursts.aligning import Aligner
from denoise_gui.bursts.overview import Overview, correlation
from denoise_gui.bursts.recording import off_the_sites
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.dark_frames import DarkFrames
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.metadata.shooting import camera_of
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.reading import read

_MOST_EXPOSURE = 2.5  # A frame that is so many times brighter or darker is left out.
_NOISE_POWER = 1.5  # A darker frame's variance is taken to grow as its gain to this power.
_FOR_THE_SURVEY = 0.3  # the share of the time that finding the sharpest frame takes
_LEAST_LIKENESS = 0.6  # of the best frame's likeness to its peers; below it a frame is a stray
_PEERS = 8  # frames that each is compared with, to find those that belong together


@dataclass(frozen=True)
class Contribution:
    """What one frame gave to a merge."""

    path: Path
    share: float  # of the result, on average, from 0 to 1
    left_out: str = ""  # the reason, if it was not used


class Merged(NamedTuple):
    """The merged photo, the frame that it was aligned to, and what each frame gave."""

    photo: Photo
    reference: Path
    frames: list[Contribution]


def merged_suffix(frame: Path) -> str:
    """The suffix for a merge of such frames: that of a format which holds the depth it wins."""
    if formats.looks_raw(frame):
        return ".dng"
    file_format = formats.by_suffix(frame)
    return frame.suffix if file_format and max(file_format.depths) > 8 else ".tif"


def _picture(photo: Photo) -> Raster:
    """What is merged: a RAW photo's linear light over the whole sensor, or else its pixels."""
    return SensorLight(photo.raw, whole=True) if photo.raw else photo.raster


def _kind(photo: Photo) -> dict[str, str]:
    """What all frames must share, in words for a message. What is not known is empty."""
    if photo.raw:
        kind = "RAW"
    elif photo.is_grey:
        kind = "grey"
    else:
        kind = "a colour picture"
    camera = camera_of(photo).name
    sensor = ""
    if photo.raw and (pattern := photo.raw.whole.letters):
        height, width = _picture(photo).shape[:2]
        sensor = f"recorded at {width} × {height}, as {pattern}"
    return {
        "kind": kind,
        "camera": f"from {camera}" if camera else "",
        "size": "{1} × {0} pixels".format(*photo.size),
        "sensor": sensor,
    }


def _check_alike(path: Path, photo: Photo, first: Path, wanted: dict[str, str]) -> None:
    """Raises PhotoError if a photo differs from `wanted`, the `_kind` of the first frame."""
    for key, actual in _kind(photo).items():
        if actual and wanted[key] and actual != wanted[key]:
            raise PhotoError(
                f"Cannot merge {path}: it is {actual}, but {first.name} is {wanted[key]}."
            )


class Burst:
    """The files of a burst, to be merged into one photo.

    `darks` are taken out of each frame, and `profile` gives the sensor's noise. `on_progress` gets
    the share done, from 0 to 1.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        darks: DarkFrames | None = None,
        profile: Profile | None = None,
        on_progress: Callable[[float], None] = lambda _: None,
        cancel: threading.Event | None = None,
    ) -> None:
        self._paths = list(dict.fromkeys(paths))  # each once
        self._darks, self._profile = darks, profile
        self._on_progress, self._cancel = on_progress, cancel or threading.Event()
        self._first: tuple[Path, dict[str, str]] | None = None

    def _advance(self, share: float) -> None:
        """Report the share done, or raise Cancelled."""
        if self._cancel.is_set():
            raise Cancelled
        self._on_progress(share)

    def _read(self, path: Path) -> Photo:
        """A frame less the dark frames. Raises PhotoError if it is unlike the first one read."""
        photo = read(path)
        self._first = self._first or (path, _kind(photo))
        _check_alike(path, photo, *self._first)
        return self._darks.removed_from(photo) if self._darks else photo

    def _each(self, paths: list[Path]) -> Iterator[tuple[Photo, Overview]]:
        """Each of one or more frames, with its overview. The next is read meanwhile."""

        def prepared(path: Path) -> tuple[Photo, Overview]:
            photo = self._read(path)
            return photo, Overview(_picture(photo), photo.raw is not None)

        with ThreadPoolExecutor(1, "read") as reader:
            upcoming = reader.submit(prepared, paths[0])
            for next_path in [*paths[1:], None]:
                frame = upcoming.result()
                if next_path is not None:
                    upcoming = reader.submit(prepared, next_path)
                yield frame

    def _sharpest(self) -> Path:
        """The sharpest of the frames that are like the others: a stray photo may be sharper."""
        sharpness: list[float] = []
        thumbnails: list[Floats] = []
        for _, overview in self._each(self._paths):
            sharpness.append(overview.sharpness)
            thumbnails.append(overview.details[-1])
            self._advance(_FOR_THE_SURVEY * len(thumbnails) / len(self._paths))
        peers = range(0, len(thumbnails), math.ceil(len(thumbnails) / _PEERS))
        likeness = []
        for index, thumbnail in enumerate(thumbnails):
            others = [thumbnails[peer] for peer in peers if peer != index]
            likeness.append(np.median([correlation(thumbnail, other)[0] for other in others]))
        threshold = _LEAST_LIKENESS * max(likeness)
        alike = [index for index, value in enumerate(likeness) if value >= threshold]
        return self._paths[max(alike, key=lambda index: sharpness[index], default=0)]

    def merged(self, reference: Path | None = None) -> Merged:
        """Merge the frames onto `reference`, or else onto the sharpest.

        Raises PhotoError and Cancelled.
        """
        done = 0.0
        if reference is None:
            done = _FOR_THE_SURVEY
            reference = self._sharpest() if len(self._paths) > 1 else self._paths[0]
        others = [path for path in self._paths if path != reference]
        if not others:
            return Merged(self._read(reference), reference, [Contribution(reference, 1)])
        frames = self._each([reference, *others])
        photo, overview = next(frames)
        measured, picture = Measured(photo, self._profile), _picture(photo)
        aligner = Aligner(overview, picture.shape[:2])
        accumulator = Accumulator(
            picture, lambda means: outcome.variance_in(measured, means), bool(photo.raw)
        )
        # Every eighth cell is enough to tell a frame's share.
        weights_by_frame: dict[Path, Floats] = {
            reference: np.ones_like(accumulator.weights[::8, ::8])
        }
        reasons: dict[Path, str] = {}  # for leaving a frame out
        interpolated: list[float] = []  # for each frame added, its share of interpolated colours
        for number, (path, (frame, overview)) in enumerate(zip(others, frames, strict=True), 1):
            self._advance(done + (1 - done) * number / (len(others) + 1))
            flow = aligner.flow(overview)
            weights, exposure, belongs = accumulator.compare(_picture(frame), flow)
            gain = float(exposure.gains.mean())
            if not belongs:
                reasons[path] = "it shows something else, or could not be aligned"
            elif not 1 / _MOST_EXPOSURE < gain < _MOST_EXPOSURE:
                reasons[path] = "its exposure differs too much"
            else:
                noisiness = max(1, gain) ** _NOISE_POWER
                accumulator.add(weights, noisiness)
                weights_by_frame[path] = weights[::8, ::8] / noisiness
                interpolated.append(off_the_sites(flow, photo.raw) if photo.raw else 0)
        shares = {
            path: float(np.mean(frame_weights / accumulator.weights[::8, ::8]))
            for path, frame_weights in weights_by_frame.items()
        }
        listed = self._paths if reference in self._paths else [reference, *self._paths]
        contributions = [
            Contribution(path, shares.get(path, 0), reasons.get(path, "")) for path in listed
        ]
        if len(weights_by_frame) > 1:
            planes, variance_left = accumulator.finish()
            del accumulator
            photo = outcome.photo_of(measured, planes, variance_left, float(np.mean(interpolated)))
        notes = tuple(f"{path.name} is left out: {why}." for path, why in reasons.items())
        metadata = replace(photo.metadata, stack=None)
        return Merged(
            photo.changed(notes=photo.notes + notes, metadata=metadata), reference, contributions
        )
