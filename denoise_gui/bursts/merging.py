"""From a burst's files to one photo, with only a frame or two in memory at a time."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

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

_MOST_EXPOSURE = 2.5
_FOR_THE_SURVEY = 0.3  # of the time
_PEERS = 8  # frames that each is compared with, to find those that belong together


@dataclass(frozen=True)
class Contribution:
    path: Path
    share: float  # of the result, on average
    left_out: str = ""  # why


class Merged(NamedTuple):
    photo: Photo
    reference: Path
    frames: list[Contribution]


def deep_suffix(frame: Path) -> str:
    """Of a format that holds the depth which merging wins."""
    if formats.looks_raw(frame):
        return ".dng"
    own = formats.by_suffix(frame)
    return frame.suffix if own and max(own.depths) > 8 else ".tif"


def _picture(photo: Photo) -> Raster:
    return SensorLight(photo.raw, whole=True) if photo.raw else photo.raster


def _kind(photo: Photo) -> dict[str, str]:
    """What all frames must share, in words."""
    pattern = photo.raw.whole.letters if photo.raw else ""
    return {
        "kind": "RAW" if photo.raw else "grey" if photo.is_grey else "a colour picture",
        "camera": f"from {camera_of(photo).name}" * bool(camera_of(photo).name),
        "size": "{1} × {0} pixels".format(*photo.size),
        "sensor": "recorded at {1} × {0}, ".format(*_picture(photo).shape) + f"as {pattern}"
        if pattern
        else "",
    }


def _check_alike(path: Path, photo: Photo, first: Path, wanted: dict[str, str]) -> None:
    for key, own in _kind(photo).items():
        if own and wanted[key] and own != wanted[key]:
            raise PhotoError(
                f"Cannot merge {path}: it is {own}, but {first.name} is {wanted[key]}."
            )


class Burst:
    """`on_progress` gets the share done. Raises PhotoError and Cancelled."""

    def __init__(
        self,
        paths: Sequence[Path],
        darks: DarkFrames | None = None,
        profile: Profile | None = None,
        on_progress: Callable[[float], None] = lambda _: None,
        cancel: threading.Event | None = None,
    ) -> None:
        self._paths, self._darks, self._profile = list(dict.fromkeys(paths)), darks, profile
        self._on_progress, self._cancel = on_progress, cancel or threading.Event()
        self._first: tuple[Path, dict[str, str]] | None = None

    def _advance(self, share: float) -> None:
        if self._cancel.is_set():
            raise Cancelled
        self._on_progress(share)

    def _read(self, path: Path) -> Photo:
        photo = read(path)
        self._first = self._first or (path, _kind(photo))
        _check_alike(path, photo, *self._first)
        return self._darks.removed_from(photo) if self._darks else photo

    def _each(self, paths: list[Path]) -> Iterator[tuple[Photo, Overview]]:
        """The next is read meanwhile."""

        def prepared(path: Path) -> tuple[Photo, Overview]:
            photo = self._read(path)
            return photo, Overview(_picture(photo), photo.raw is not None)

        with ThreadPoolExecutor(1, "read") as reader:
            coming = [reader.submit(prepared, path) for path in paths[:1]]
            for index in range(len(paths)):
                found = coming.pop().result()
                coming += [reader.submit(prepared, path) for path in paths[index + 1 : index + 2]]
                yield found

    def _sharpest(self) -> Path:
        """Of those that are like the others: a stray photo may well be sharper."""
        seen: list[tuple[float, Floats]] = []
        for _, overview in self._each(self._paths):
            seen.append((overview.sharpness, overview.details[-1]))
            self._advance(_FOR_THE_SURVEY * len(seen) / len(self._paths))
        peers = range(0, len(seen), math.ceil(len(seen) / _PEERS))
        likeness = [
            np.median([correlation(small, seen[peer][1])[0] for peer in peers if peer != index])
            for index, (_, small) in enumerate(seen)
        ]
        usual = (index for index, one in enumerate(likeness) if one >= 0.6 * max(likeness))
        return self._paths[max(usual, key=lambda index: seen[index][0], default=0)]

    def merged(self, reference: Path | None = None) -> Merged:
        done = _FOR_THE_SURVEY * (reference is None)
        reference = reference or (self._sharpest() if len(self._paths) > 1 else self._paths[0])
        others = [path for path in self._paths if path != reference]
        if not others:
            return Merged(self._read(reference), reference, [Contribution(reference, 1)])
        frames = self._each([reference, *others])
        photo, overview = next(frames)
        measured, picture = Measured(photo, self._profile), _picture(photo)
        aligner = Aligner(overview, picture.shape[:2])
        total = Accumulator(
            picture, lambda means: outcome.variance_in(measured, means), bool(photo.raw)
        )
        given: dict[Path, Any] = {reference: np.ones_like(total.weights[::8, ::8])}
        reasons, astray = dict[Path, str](), list[float]()
        for number, (path, (frame, overview)) in enumerate(zip(others, frames, strict=True), 1):
            self._advance(done + (1 - done) * number / (len(others) + 1))
            flow = aligner.flow(overview)
            weights, exposure, belongs = total.compare(_picture(frame), flow)
            gain = float(exposure.gains.mean())
            if not belongs:
                reasons[path] = "it shows something else, or could not be aligned"
            elif not 1 / _MOST_EXPOSURE < gain < _MOST_EXPOSURE:
                reasons[path] = "its exposure differs too much"
            else:
                total.add(weights, noisiness := max(1, gain) ** 1.5)
                given[path] = weights[::8, ::8] / noisiness
                astray.append(off_the_sites(flow, photo.raw) if photo.raw else 0)
        shares = {
            path: float(np.mean(one / total.weights[::8, ::8])) for path, one in given.items()
        }
        listed = self._paths if reference in self._paths else [reference, *self._paths]
        contributions = [
            Contribution(one, shares.get(one, 0), reasons.get(one, "")) for one in listed
        ]
        if len(given) > 1:
            planes, left = total.finish()
            del total
            photo = outcome.photo_of(measured, planes, left, float(np.mean(astray)))
        notes = tuple(f"{path.name} is left out: {why}." for path, why in reasons.items())
        metadata = replace(photo.metadata, stack=None)
        return Merged(
            photo.changed(notes=photo.notes + notes, metadata=metadata), reference, contributions
        )
