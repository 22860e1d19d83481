"""Saving and exporting in the background, a photo at a time, while the user works on."""

import functools
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from denoise_gui._base.threads import Cancelled
from denoise_gui.batches.batch import FAILED, WRITTEN, Batch, Task, originals_of
from denoise_gui.editing.events import Event
from denoise_gui.editing.exporting.job import CANCELLED, ENDED, RUNNING, WAITING, Export, Job
from denoise_gui.editing.exporting.pace import Pace, time_in_words
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import FileShot, Shot
from denoise_gui.editing.work import NewWorker, Request, Worker, resting_while
from denoise_gui.engine.render import Render
from denoise_gui.settings.chosen import Settings


class View(Protocol):
    """What the queue needs to know of the photos on show."""

    @property
    def needs_the_cores(self) -> bool:
        """Whether the user is waiting for the view. It is asked on any thread."""

    def is_being_handled(self) -> bool:
        """Whether the user has just moved something. It is asked on any thread."""

    def render_of(self, shot: Shot, page: int, settings: Settings) -> Render | None:
        """What has been denoised already of this photo with these settings, if anything."""


class ExportQueue:
    """The photos that are to be saved, and those that were. For the window's thread only.

    `changed` is emitted when a job is added, starts or ends, and `progressed` as it runs. `ended`
    gets each Export whose last job has ended.
    """

    def __init__(self, shoot: Shoot, view: View, new_worker: NewWorker) -> None:
        self.changed, self.progressed, self.ended = Event(), Event(), Event()
        self.jobs: list[Job] = []
        self._shoot, self._view, self._new_worker = shoot, view, new_worker
        self._workers: list[Worker] = []
        self._running: dict[Job, Request] = {}
        self._has_a_save_running = False
        self._pace = Pace()

    @property
    def unfinished(self) -> list[Job]:
        return [job for job in self.jobs if not job.has_ended]

    @property
    def failed(self) -> list[Job]:
        return [job for job in self.jobs if job.state == FAILED]

    @property
    def is_working(self) -> bool:
        """Whether anything is left that is not paused."""
        return any(not job.is_paused for job in self.unfinished)

    @property
    def has_paused(self) -> bool:
        return any(job.is_paused for job in self.unfinished)

    @property
    def targets(self) -> set[Path]:
        """The files that are still to be written."""
        return {job.target for job in self.unfinished}

    @property
    def share_done(self) -> float:
        """From 0 to 1, of the exports that are under way."""
        jobs = self._under_way
        return sum(job.progress for job in jobs) / len(jobs) if jobs else 1

    @property
    def _under_way(self) -> list[Job]:
        exports = {job.export for job in self.unfinished}
        return [job for job in self.jobs if job.export in exports]

    def summary(self) -> str:
        """How far the queue is and how long it will take, or how it ended; empty if it is empty."""
        jobs, unfinished = self._under_way, self.unfinished
        if not unfinished:
            counts = Counter(job.state for job in self.jobs)
            return ", ".join(f"{counts[state]:,} {state}" for state in ENDED if counts[state])
        failures = f", {len(self.failed):,} failed" if self.failed else ""
        if not self.is_working:
            return f"Paused, {len(unfinished):,} to go{failures}"
        text = f"Exporting {len(jobs) - len(unfinished) + 1:,} of {len(jobs):,}"
        if len(jobs) == 1:
            text = "Saving"
        seconds = self._pace.seconds_for([job for job in unfinished if not job.is_paused])
        return text + failures + (f", about {time_in_words(seconds)} left" if seconds else "")

    def add(self, export: Export) -> None:
        self.jobs += export.jobs
        self._carry_on()

    def pause(self) -> None:
        """Hold all that is queued now, at its next tile. What is queued later runs."""
        for job in self.unfinished:
            job.is_paused = True
            self._pace.stop(job, is_typical=False)
        self._carry_on()

    def resume(self) -> None:
        for job in self.jobs:
            job.is_paused = False
        self._carry_on()

    def pause_or_resume(self) -> None:
        """Resume if anything is paused, and otherwise pause."""
        if self.has_paused:
            self.resume()
        else:
            self.pause()

    def retry(self) -> None:
        """Queue again the photos that failed, and no others, each under the name it was to have."""
        self._shoot.look_at_files()
        for job in self.failed:
            job.state, job.is_paused = WAITING, False
        self._carry_on()

    def cancel(self, jobs: Sequence[Job]) -> None:
        """Give up these jobs. One that is running may be too far on to stop."""
        for job in jobs:
            if job in self._running:
                self._running[job].cancel.set()
            elif not job.has_ended:
                job.state = CANCELLED
        self._carry_on()

    def clear(self) -> None:
        """Take the jobs that have ended off the list."""
        self.jobs = self.unfinished
        self.changed.emit()

    def shut_down(self) -> None:
        """Once the workers have stopped: record what they finished, and put the rest back."""
        for job in self._running:
            job.state = WAITING
            if job.task and job.task.finished:
                self._record(job, job.task)
        self._running = {}

    def must_wait(self, job: Job) -> bool:
        """Whether a running job should rest now. It is asked on any thread."""
        gives_way = self._has_a_save_running and not job.export.is_save
        return job.is_paused or gives_way or self._view.needs_the_cores

    def _next(self) -> Job | None:
        """The job to start now, if any. Only a Save starts while another is being denoised."""
        waiting = [job for job in self.jobs if job.state == WAITING and not job.is_paused]
        saves = [job for job in waiting if job.export.is_save]
        active = [job for job in self._running if not job.is_paused]
        if saves:
            return None if any(job.export.is_save for job in active) else saves[0]
        if not waiting or len(active) > 1:
            return None
        # Another export does not know which name is being written.
        has_room = all(job.is_writing and job.export is waiting[0].export for job in active)
        return waiting[0] if has_room else None

    def _carry_on(self) -> None:
        if job := self._next():
            self._start(job)
        self._has_a_save_running = any(
            job.export.is_save and not job.is_paused for job in self._running
        )
        self.changed.emit()

    def _start(self, job: Job) -> None:
        shot = job.shot
        if isinstance(shot, FileShot) and shot.file.has_changed:
            self._shoot.look_at_files()
        for running in self._running:
            if running.is_writing:  # The rest of its time passes beside this one's.
                self._pace.stop(running, is_typical=True)
        begun = self._view.render_of(shot, job.page, job.settings)
        task = Task(shot.path, job.target, job.settings, begun=begun, scale=job.scale)
        task.load = (lambda: begun.measured.photo) if begun else shot.loader(job.page)
        self._pace.start(job, begun.progress if begun else 0)
        places = job.export.places
        places.protect(self._shoot.originals)
        if isinstance(shot, FileShot):
            places.protect(originals_of([task]))
        batch = Batch(
            [task], job.encoding, places, must_wait=functools.partial(self.must_wait, job)
        )
        finish = functools.partial(self._finish, job, shot.content)
        work = resting_while(
            self._view.is_being_handled, lambda cancel, report: batch.run(report, cancel)
        )
        request = Request(work, finish, finish, self._advance)
        job.state, job.task, self._running[job] = RUNNING, task, request
        self._idle_worker().submit(request)

    def _idle_worker(self) -> Worker:
        if all(worker.busy for worker in self._workers):
            self._workers.append(self._new_worker(yielding=True))
        return next(worker for worker in self._workers if not worker.busy)

    def _advance(self, task: Task) -> None:
        if task.status == "saving":
            self._carry_on()
        self.progressed.emit()

    def _finish(self, job: Job, content: object, error: Exception | None) -> None:
        """Take a job's outcome. `content` is what its photo's was when it started."""
        task, request = job.task, self._running.pop(job)
        assert task is not None
        self._pace.stop(job, is_typical=task.status == WRITTEN)
        if error and not (isinstance(error, Cancelled) or task.finished):
            task.status, task.error = FAILED, f"Cannot save {job.target}: {error}."
        if task.status == FAILED:
            self._shoot.look_at_files()
        if task.status != WRITTEN:
            job.export.places.release(task.source)
        task.load = task.begun = None  # They hold the whole photo.
        if request.cancel.is_set() and task.status != WRITTEN:
            job.state = CANCELLED
        elif task.status == FAILED and job.shot.content != content:  # It was renamed meanwhile.
            job.state = WAITING
        else:
            self._record(job, task)
        self._carry_on()
        self._shoot.listed.emit()
        if all(other.has_ended for other in job.export.jobs):
            self.ended.emit(job.export)

    def _record(self, job: Job, task: Task) -> None:
        job.state, job.shot.export_error = task.status, task.error
        if task.status == WRITTEN:
            job.target = task.target
            job.shot.note_export(job.settings)
