"""One photo in the export queue."""

from dataclasses import dataclass, field
from pathlib import Path

from denoise_gui.batches.batch import FAILED, SKIPPED, WRITTEN, Task
from denoise_gui.batches.destinations import Destinations
from denoise_gui.editing.shoot.shot import Shot
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings.chosen import Settings

WAITING, RUNNING, CANCELLED = "waiting", "running", "cancelled"
ENDED = WRITTEN, SKIPPED, FAILED, CANCELLED


@dataclass(eq=False)
class Export:
    """What one press of Save or Export asked for. None of its results replaces another."""

    clash: str  # what to do where a name is taken: see `destinations`
    is_save: bool = False  # The user is waiting for it, so it goes before any export.
    open_in_editor: bool = False
    jobs: list["Job"] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.places = Destinations([], self.clash)
        self._opened: set[Path] = set()

    def add(self, shot: Shot, target: Path, encoding: Encoding, settings: Settings) -> "Job":
        """Add a photo, on the page and with the display levels that it has now."""
        self.jobs.append(job := Job(self, shot, target, encoding, settings, shot.page, shot.scale))
        return job

    @property
    def written(self) -> list[Path]:
        """The files that have been written so far."""
        return [job.target for job in self.jobs if job.state == WRITTEN]

    def take_unopened(self) -> list[Path]:
        """The files to open in the editor now: each only once, and none after a cancel."""
        if not self.open_in_editor or any(job.state == CANCELLED for job in self.jobs):
            return []
        unopened = [path for path in self.written if path not in self._opened]
        self._opened.update(unopened)
        return unopened


@dataclass(eq=False)
class Job:
    """A photo to save. Its settings are those it was queued with, whatever is edited afterwards."""

    export: Export = field(repr=False)
    shot: Shot
    target: Path  # as asked for; and once it is written, with any number that was added
    encoding: Encoding
    settings: Settings
    page: int
    scale: Scale | None
    state: str = WAITING  # then RUNNING, and one of ENDED
    is_paused: bool = False
    task: Task | None = None  # the latest attempt, which its worker keeps up to date

    @property
    def has_ended(self) -> bool:
        return self.state in ENDED

    @property
    def progress(self) -> float:
        """The share that is done, from 0 to 1."""
        if self.state == RUNNING and self.task:
            return self.task.progress
        return 1 if self.has_ended else 0

    @property
    def is_writing(self) -> bool:
        """Whether only the encoding of its file is left, beside which another photo can begin."""
        return self.task is not None and self.task.status == "saving" and not self.task.is_large

    @property
    def remarks(self) -> str:
        """Why it failed, or what the user should know of the file that was written."""
        if self.task is None or not self.has_ended:
            return ""
        return self.task.error or " ".join(self.task.notes)

    @property
    def status(self) -> str:
        """Its state in a word or two."""
        if self.is_paused and not self.has_ended:
            return "Paused"
        if self.state == RUNNING and self.task:
            if self.task.status == "saving":
                return "Saving"
            return f"Denoising, {self.progress:.0%}"
        return self.state.capitalize()
