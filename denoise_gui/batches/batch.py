"""Denoising from files to files. The next is read, and the last written, meanwhile."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from pathlib import Path

from denoise_gui._base import memory
from denoise_gui._base.log import LOG
from denoise_gui._base.threads import Cancelled
from denoise_gui.batches.destinations import Destinations
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.engine.stacks import denoised_pages
from denoise_gui.methods import processors
from denoise_gui.noise.correcting.corrections import Corrections
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.photo.reading import read
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.writing import (
    Encoding,
    Output,
    check_destination,
    prepare,
    prepare_pages,
    takes_all_pages,
)
from denoise_gui.settings.chosen import Settings

# Beyond this many pixels, three photos at once would cost more memory than the time is worth.
_MOST_TO_OVERLAP = 40_000_000
_BYTES_TO_OVERLAP = 100  # for each pixel: what three photos take, and as much again for the threads
WRITTEN, SKIPPED, FAILED = "written", "skipped", "failed"


@dataclass(eq=False)
class Task:
    """One photo of a batch: where it comes from and goes to, and how far it has got."""

    source: Path
    target: Path
    settings: Settings
    status: str = "waiting"  # then "denoising", "saving", and one of the three above
    progress: float = 0  # 0..1
    error: str = ""
    notes: list[str] = field(default_factory=list)
    load: Callable[[], Photo] | None = None  # gives the photo, in place of reading `source`
    begun: Render | None = None  # of this photo with these settings, to be finished and not redone
    scale: Scale | None = None  # display levels, in place of those in the photo's file
    is_large: bool = False  # once it is read: whether nothing else should be in memory beside it

    @property
    def finished(self) -> bool:
        return self.status in (WRITTEN, SKIPPED, FAILED)


def notes_on(render: Render) -> list[str]:
    """What the user should know of how a photo was read and denoised."""
    measured, settings = render.measured, render.settings
    notes = [*measured.photo.notes, *measured.notes, *processors.notes()]
    if settings.common.strength and render.usual.reads_noise:
        notes += measured.cautions(settings.local.flat)
    if measured.raw:
        notes.append(f"The noise curve comes from {measured.noise_origin(settings.local.flat)}.")
    return notes


def originals_of(tasks: Iterable[Task]) -> list[Path]:
    """The files that these tasks read: their photos, and any guides."""
    originals = []
    for task in tasks:
        originals.append(task.source)
        originals += [guide.path for guide in task.settings.guides.values() if guide.path]
    return originals


def _wait_for(writing: list[Future[None]]) -> None:
    """Return when the writing is over. On Windows, Ctrl-C cannot break into one long wait."""
    while wait(writing, timeout=0.1).not_done:
        pass


class Batch:
    """Denoises and saves a list of tasks in order. Each photo's noise is measured anew."""

    def __init__(
        self,
        tasks: Sequence[Task],
        encoding: Encoding,
        places: Destinations,
        profile: Profile | None = None,
        corrections: Corrections = Corrections(),
        must_wait: Callable[[], bool] = lambda: False,
    ) -> None:
        """`places` gives out the targets, and guards the originals: see `originals_of`.

        `must_wait` is asked between tiles, on any thread, and the work rests while it is true.
        """
        self.tasks, self._encoding, self._destinations = tasks, encoding, places
        self._profile, self._corrections, self._must_wait = profile, corrections, must_wait
        self._report: Callable[[Task], None] = lambda _: None
        self._cancel = threading.Event()

    def run(self, report: Callable[[Task], None], cancel: threading.Event | None = None) -> None:
        """Run every task. A file that fails is reported, and the rest go on. Raises Cancelled.

        `report` is called with a task, on any thread, whenever its status or progress changes.
        """
        self._report, self._cancel = report, cancel or threading.Event()
        with ThreadPoolExecutor(1, "read") as reader, ThreadPoolExecutor(1, "write") as writer:
            try:
                self._run(reader, writer)
            except BaseException:  # Ctrl-C too: the writer then takes its file away.
                self._cancel.set()
                raise

    def _run(self, reader: ThreadPoolExecutor, writer: ThreadPoolExecutor) -> None:
        """Denoise on this thread, while the others read ahead and write unless a photo is large."""
        reading: Future[Photo | None] | None = None
        writing: list[Future[None]] = []
        for task, following in zip(self.tasks, [*self.tasks[1:], None], strict=False):
            self._hold()
            photo = reading.result() if reading else self._read(task)
            reading = None
            pixels = math.prod(photo.size) if photo else 0
            large = pixels > min(_MOST_TO_OVERLAP, memory.spare() / _BYTES_TO_OVERLAP)
            large |= photo is not None and takes_all_pages(task.target, photo, self._encoding)
            task.is_large = large
            if following and not large:
                reading = reader.submit(copy_context().run, self._read, following)
            output = self._denoise(task, photo) if photo else None
            del photo
            _wait_for(writing)
            writing = (
                [writer.submit(copy_context().run, self._write, task, output)] if output else []
            )
            del output
            if large:
                _wait_for(writing)
        _wait_for(writing)
        for last in writing:
            last.result()

    def _hold(self) -> None:
        """Wait while the batch must. Raises Cancelled if it has been cancelled."""
        while self._must_wait() and not self._cancel.wait(0.05):
            pass
        if self._cancel.is_set():
            raise Cancelled

    def _set(self, task: Task, status: str, progress: float = 1) -> None:
        task.status, task.progress = status, progress
        self._report(task)

    @contextmanager
    def _failing_alone(self, task: Task) -> Iterator[None]:
        """Turn any error but Cancelled into the failure of this task, so that the batch goes on."""
        try:
            yield
        except Cancelled:
            raise
        except Exception as error:
            cause = "there is not enough memory" if isinstance(error, MemoryError) else error
            if not isinstance(error, ValueError | MemoryError):
                LOG.error("Unexpected error", exc_info=error)
            if isinstance(error, PhotoError):
                task.error = str(error)
            else:
                task.error = f"Cannot denoise {task.source}: {cause}."
            self._set(task, FAILED)

    def _read(self, task: Task) -> Photo | None:
        """Claim the task's target and read its photo; None if the task is skipped or fails."""
        with self._failing_alone(task):
            try:
                target = self._destinations.claim(task.source, task.target)
            except PhotoError:
                if task.load is None and not os.path.lexists(task.source):
                    read(task.source)  # That it is missing matters more, and this says so.
                raise
            if target is None:
                self._set(task, SKIPPED)
                return None
            photo = task.load() if task.load else read(task.source)
            task.target = target
            check_destination(target, photo, self._encoding)
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise PhotoError(f"Cannot make {target.parent}: {error.strerror}.") from error
            return photo
        return None

    def _denoise(self, task: Task, photo: Photo) -> Output | None:
        """The task's result, ready to be saved; None if it fails.

        A stack's pages are denoised only as they are written.
        """

        def advance(share: float) -> None:
            self._set(task, "denoising", share)
            self._hold()

        def take_notes(render: Render) -> None:
            task.notes += [note for note in notes_on(render) if note not in task.notes]

        with self._failing_alone(task):
            self._set(task, "denoising", 0)
            if takes_all_pages(task.target, photo, self._encoding):
                pages = denoised_pages(
                    task.source,
                    task.settings,
                    advance,
                    self._cancel,
                    take_notes,
                    self._profile,
                    task.scale,
                    self._corrections,
                )
                return prepare_pages(task.target, photo, pages, self._encoding)
            photo = self._corrections.applied_to(photo)
            render = task.begun or Render(
                Measured(photo, self._profile, chosen=task.settings.local.noise), task.settings
            )
            self._hold()
            take_notes(render.run(lambda _: advance(render.progress), self._cancel, to_finish=True))
            result = render.photo
            # Any other photo's levels are for the screen alone.
            if task.scale and result.metadata.scale:
                result = result.changed(metadata=replace(result.metadata, scale=task.scale))
            return prepare(task.target, result, self._encoding)
        return None

    def _write(self, task: Task, output: Output) -> None:
        def last_chance() -> None:
            if self._cancel.is_set():
                raise Cancelled
            self._destinations.confirm(task.source, task.target)

        with self._failing_alone(task):
            self._set(task, "saving", task.progress)
            task.notes += output.save(last_chance)
            self._destinations.note(task.source, task.target)
            self._set(task, WRITTEN)
