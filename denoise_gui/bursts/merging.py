"""From a burst's files to one photo. The frames wait on disk, so memory does not grow with them."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from denoise_gui._base.threads import Cancelled, two_at_a_time
from denoise_gui.bursts import hot_pixels
from denoise_gui.bursts.aligning.overview import Overview, overview_of, ranking
from denoise_gui.bursts.aligning.scene import Scene
from denoise_gui.bursts.combining import outcome
from denoise_gui.bursts.frames import Frame, Source
from denoise_gui.bursts.intake import Intake
from denoise_gui.bursts.spool import Spool
from denoise_gui.bursts.weighing.comparing import Comparer
from denoise_gui.bursts.weighing.weighed import Moving, Weighed
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.correcting.corrections import Corrections
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import Merge, Photo

# How much is done when each step begins, and when the last has ended.
_READING, _SURVEYING, _WEIGHING, _COMBINING, _DONE = 0, 0.15, 0.3, 0.65, 1
_MOST_REFERENCES = 3  # that are tried, while most frames do not fit


@dataclass(frozen=True)
class Contribution:
    """What one frame gave to a merge."""

    source: Source
    share: float  # of the result, on average, from 0 to 1
    left_out: str = ""  # the reason, if it was not used


class Merged(NamedTuple):
    """The merged photo, the frame that it was aligned to, and what each frame gave."""

    photo: Photo
    reference: Source
    frames: list[Contribution]

    @classmethod
    def of_one(cls, source: Source, photo: Photo, notes: Sequence[str] = ()) -> "Merged":
        """A single frame's photo, as it is but for some further notes."""
        return cls(_alone(photo, notes), source, [Contribution(source, 1)])


class _Attempt(NamedTuple):
    """The frames, weighed against one reference."""

    measured: Measured
    weighed: Weighed
    bright: float  # the reference's median


def merged_suffix(frame: Path) -> str:
    """The suffix for a merge of such frames: that of a format which holds the depth it wins."""
    if formats.looks_raw(frame):
        return ".dng"
    file_format = formats.by_suffix(frame)
    return frame.suffix if file_format and max(file_format.depths) > 8 else ".tif"


class Burst:
    """The files of a burst, to be merged into one photo. Each page of a stack is a frame.

    `corrections` are made to each frame, and `profile` gives the sensor's noise. `on_progress` gets
    the share done, from 0 to 1, on any thread.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        corrections: Corrections = Corrections(),
        profile: Profile | None = None,
        on_progress: Callable[[float], None] = lambda _: None,
        cancel: threading.Event | None = None,
    ) -> None:
        self._paths = list(dict.fromkeys(paths))  # each once
        self._corrections, self._profile = corrections, profile
        self._on_progress, self._cancel = on_progress, cancel or threading.Event()
        self._done = 0.0

    def _advance(self, share: float) -> None:
        """Report the share done, which never goes back; or raise Cancelled."""
        if self._cancel.is_set():
            raise Cancelled
        self._done = max(self._done, share)
        self._on_progress(self._done)

    def _stepper(self, start: float, end: float, count: int) -> Callable[[], None]:
        """A function to call after each of `count` steps, which go from one share to another."""
        steps = iter(range(1, count + 1))
        return lambda: self._advance(start + (end - start) * next(steps, count) / count)

    def _frames(self, intake: Intake, paths: list[Path]) -> list[Frame]:
        """Read the frames, and mend their hot pixels."""
        step = self._stepper(_READING, _SURVEYING, len(paths))

        def frames_in(path: Path) -> list[Frame]:
            frames = []
            for frame in intake.frames_in(path):
                self._advance(self._done)
                frames.append(frame)
            step()
            return frames

        frames = frames_in(paths[0])  # The others are brought into line with it.
        frames += [frame for read in two_at_a_time(frames_in, paths[1:]) for frame in read]
        hot_pixels.remove(frames)
        return frames

    def _surveyed(
        self, spool: Spool, frames: list[Frame]
    ) -> tuple[dict[Frame, Callable[[], Overview]], list[Frame]]:
        """For each frame a function that gives its overview; and the frames, the best first."""
        overviews, sharpness, thumbnails = {}, [], []
        step = self._stepper(_SURVEYING, _WEIGHING, len(frames))
        made = two_at_a_time(lambda frame: overview_of(frame, frame.sensor is not None), frames)
        for frame, overview in zip(frames, made, strict=True):
            overviews[frame] = overview.spooled(spool)
            sharpness.append(overview.sharpness)
            thumbnails.append(overview.details[-1])
            step()
        return overviews, [frames[index] for index in ranking(sharpness, thumbnails)]

    def _weighed(
        self,
        spool: Spool,
        photo: Photo,
        reference: Frame,
        overviews: dict[Frame, Callable[[], Overview]],
        moving: Moving,
    ) -> _Attempt:
        """Align and weigh the frames that have these overviews. `photo` is the reference's."""
        others = [frame for frame in overviews if frame is not reference]
        if photo.raw:  # An automatic white balance changes from frame to frame.
            for frame in overviews:
                frame.gains = photo.raw.gains
        measured = Measured(photo, self._profile)
        native = photo.metadata.native
        scene = Scene(reference, overviews, is_astronomy=bool(native and native.format == "FITS"))
        comparer = Comparer(
            reference, lambda means: outcome.variance_in(measured, means), scene.star_places
        )
        step = self._stepper(_WEIGHING, _COMBINING, len(others))
        weighed = Weighed(spool, reference, others, scene, comparer, moving, step)
        return _Attempt(measured, weighed, comparer.usual_brightness)

    def _merged(self, spool: Spool, wanted: Path | None, moving: Moving) -> Merged | Path:
        """The merge; or the file that must be read first, since the reference lies another way."""
        intake = Intake(spool, self._corrections)
        frames = self._frames(intake, list(dict.fromkeys([wanted or self._paths[0], *self._paths])))
        if len(frames) == 1:
            return Merged.of_one(frames[0].source, intake.photo_of(frames[0].source), intake.notes)
        overviews, ranks = self._surveyed(spool, frames)
        candidates = frames[:1] if wanted else ranks
        best: _Attempt | None = None
        for _ in range(_MOST_REFERENCES):
            reference = candidates[0]
            if not intake.lies_as_its_photo(reference):
                return reference.source.path
            attempt = self._weighed(
                spool, intake.photo_of(reference.source), reference, overviews, moving
            )
            left_out = attempt.weighed.reasons
            if best is None or len(left_out) < len(best.weighed.reasons):
                best = attempt
            candidates = [frame for frame in candidates if frame.source in left_out]
            if 2 * len(left_out) <= len(frames) or not candidates:
                break
        assert best is not None
        return self._combined(best, frames, intake.notes)

    def _combined(self, attempt: _Attempt, frames: list[Frame], notes: list[str]) -> Merged:
        """The photo that the weighed frames give, with these further notes and its record."""
        measured, weighed, bright = attempt
        photo, shares = measured.photo, weighed.shares()
        if len(shares) > 1:
            photo = outcome.photo_of(
                measured, weighed, bright, lambda count: self._stepper(_COMBINING, _DONE, count)
            )
        times = [frame.seconds for frame in frames if frame.source in shares]
        record = Merge(len(times), sum(times) if all(times) else 0)
        reasons = weighed.reasons
        notes = [*notes, *(f"{source.name} is left out: {why}." for source, why in reasons.items())]
        photo = _alone(photo, [*notes, *weighed.notes])
        order = {path: index for index, path in enumerate(self._paths)}
        sources = sorted(
            (frame.source for frame in frames), key=lambda source: order.get(source.path, -1)
        )
        return Merged(
            photo.changed(metadata=replace(photo.metadata, merged=record)),
            weighed.views[0].frame.source,
            [
                Contribution(source, shares.get(source, 0), reasons.get(source, ""))
                for source in sources
            ],
        )

    def merged(self, reference: Path | None = None, moving: Moving = Moving.AUTO) -> Merged:
        """Merge the frames onto the first one in the file `reference`, or else onto the sharpest.

        Raises PhotoError and Cancelled.
        """
        with Spool() as spool:
            result = self._merged(spool, reference, moving)
        return result if isinstance(result, Merged) else self.merged(result, moving)


def _alone(photo: Photo, notes: Sequence[str]) -> Photo:
    """A photo as no page of a stack, and with these further notes."""
    return photo.changed(notes=(*photo.notes, *notes), metadata=replace(photo.metadata, stack=None))
