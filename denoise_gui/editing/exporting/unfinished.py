"""What is left of the export queue, kept so that the next start can offer it again."""

import os
import secrets
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from denoise_gui._base.stored import Store, field
from denoise_gui.batches.batch import FAILED, Task
from denoise_gui.batches.recipes import clash_in, encoding_in, switch_in
from denoise_gui.editing.exporting.job import Export, Job
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import FileShot
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings.edit import Edit


class StoredJob(NamedTuple):
    """A job as its file holds it. The edit names the photo."""

    edit: Edit
    target: Path
    clash: str
    encoding: Encoding
    page: int
    scale: Scale | None


class StoredQueue(NamedTuple):
    """The jobs in the file at `path`, and the process that wrote it: its number and its start."""

    path: Path
    process: int
    started: float
    jobs: list[StoredJob]

    @property
    def is_abandoned(self) -> bool:
        """Whether no other window is working through it."""
        with suppress(psutil.Error, ValueError, OverflowError):
            is_running = abs(psutil.Process(self.process).create_time() - self.started) < 2
            return self.process == os.getpid() or not is_running
        return True


def _scale_in(data: Any) -> Scale | None:
    levels = field(data, "scale", dict | None)
    if levels is None:
        return None
    levels = {"red_offset": 0, "blue_offset": 0} | levels  # Earlier files have neither.
    values = (
        switch_in(levels, part.name) if part.type is bool else field(levels, part.name, int | float)
        for part in fields(Scale)
    )
    return Scale(*values)


def _parse(data: Any, path: Path) -> StoredQueue:
    jobs = [
        StoredJob(
            Edit.from_json(job),
            Path(field(job, "target", str)),
            clash_in(job),
            replace(encoding_in(job), all_pages=switch_in(job["encoding"], "all_pages")),
            field(job, "page", int, 1e9),
            _scale_in(job),
        )
        for job in field(data, "jobs", list)
    ]
    return StoredQueue(path, field(data, "process", int), field(data, "started", int | float), jobs)


STORE = Store("queue", 1, _parse, largest=256 << 20)


class KeptQueue:
    """This window's file of unfinished jobs. A photo that is only in memory cannot be in it."""

    def __init__(self) -> None:
        self._place = STORE.folder / f"{secrets.token_hex(6)}.json"
        self._as_json: dict[tuple[Job, Path], dict[str, Any]] = {}  # by job and photo

    def as_json(self, jobs: Iterable[Job]) -> list[dict[str, Any]]:
        """What to `save` of these jobs."""
        kept = {}
        for job in jobs:
            if isinstance(job.shot, FileShot):
                key = job, job.shot.path
                kept[key] = self._as_json.get(key) or _job_as_json(job)
        self._as_json = kept
        return list(kept.values())

    def save(self, jobs: list[dict[str, Any]]) -> None:
        """Write the file, or with no jobs delete it, on any thread. Raises StoredError."""
        if jobs:
            owner = {"process": os.getpid(), "started": psutil.Process().create_time()}
            STORE.overwrite(self._place, owner | {"jobs": jobs})
        else:
            with suppress(OSError):
                self._place.unlink()


def _job_as_json(job: Job) -> dict[str, Any]:
    edit = replace(job.shot.edit, settings=job.settings, exported="", guide="")
    return edit.to_json() | {
        "target": str(job.target),
        "clash": job.export.clash,
        "encoding": asdict(job.encoding),
        "page": job.page,
        "scale": asdict(job.scale) if job.scale else None,
    }


def left_over() -> tuple[list[StoredQueue], list[str]]:
    """The queues that earlier windows did not finish, and a message for each unreadable one."""
    queues, problems = STORE.load_all()
    return [queue for queue in queues if queue.is_abandoned], problems


def exports_of(queues: Iterable[StoredQueue], shoot: Shoot) -> list[Export]:
    """The stored jobs as exports to queue. One whose photo or guide has changed has failed."""
    stored_jobs = [stored for queue in queues for stored in queue.jobs]
    paths = [Path(stored.edit.photo) for stored in stored_jobs]
    shots = dict(zip(dict.fromkeys(paths), shoot.shots_for(paths), strict=True))
    exports: dict[str, Export] = {}  # by their rule for taken names
    for path, stored in zip(paths, stored_jobs, strict=True):
        shot, edit, problem = shots[path], stored.edit, ""
        if shot.edit.fingerprint not in ("", edit.fingerprint):
            problem = f"Cannot export {path}: it is no longer the photo that was queued."
        try:
            edit = edit.with_guide_read()
        except PhotoError as error:
            problem = str(error)
        export = exports.setdefault(stored.clash, Export(stored.clash))
        job = export.add(shot, stored.target, stored.encoding, edit.settings)
        job.page, job.scale = stored.page, stored.scale
        if problem:
            job.state = FAILED
            job.task = Task(path, stored.target, edit.settings, FAILED, error=problem)
    return list(exports.values())
