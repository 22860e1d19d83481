"""The window's models without Qt, on workers that the test runs by hand, in any order."""

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui.editing.exporting.queue import ExportQueue
from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.survey import Survey
from denoise_gui.editing.viewport import Viewport


class HandWorker:
    """Its request runs at one `step`, and is heard from at the next."""

    def __init__(self):
        self.request = self.outcome = None

    @property
    def busy(self):
        return self.request is not None

    def submit(self, request):
        self.drop()
        self.request = request

    def drop(self):
        if self.request:
            self.request.cancel.set()
        self.request = self.outcome = None

    def step(self):
        request = self.request
        if self.outcome is None:
            reports = []
            try:
                self.outcome = (
                    reports,
                    request.on_done,
                    request.work(request.cancel, reports.append),
                )
            except Exception as error:
                self.outcome = reports, request.on_error, error
            return
        reports, then, value = self.outcome
        for report in reports:
            if self.request is request:
                request.on_report(report)
        if self.request is request:
            self.request = self.outcome = None
            then(value)


class Desk:
    """A shoot, with its session, its survey and its export queue."""

    needs_the_cores = False  # An export that waited for the view would block the test's thread.

    def __init__(self):
        self.workers, self.errors = [], []
        self.viewport = Viewport().resized(400, 300)
        self.shoot = Shoot()
        self.session = Session(self.shoot, self.new_worker, lambda: self.viewport)
        self.survey = Survey(self.shoot, self.new_worker)
        self.render_of = self.session.render_of
        self.is_being_handled = self.session.is_being_handled
        self.queue = ExportQueue(self.shoot, self, self.new_worker)
        self.session.failed.connect(self.errors.append)
        self.session.opened.connect(self._show)

    def _show(self):
        if self.session.document:
            self.viewport = self.session.first_viewport

    def new_worker(self, yielding=False):
        self.workers.append(HandWorker())
        return self.workers[-1]

    @property
    def ready(self):
        """The workers that can take a step."""
        running = self.queue._running.items()
        held = [request for job, request in running if self.queue.must_wait(job)]
        return [
            one for one in self.workers if one.busy and (one.outcome or one.request not in held)
        ]

    def finish(self):
        for _ in range(2000):
            if not self.ready:
                return
            self.ready[0].step()
        pytest.fail("The work never ends.")

    def set(self, **values):
        self.session.choose(self.session.choices.with_values(values))


@pytest.fixture
def new_desk(monkeypatch):
    for wait in ("SETTLING", "ATTENTION"):
        monkeypatch.setattr(f"denoise_gui.editing.session.{wait}", 0)
    return Desk


@pytest.fixture
def desk(new_desk):
    return new_desk()


@pytest.fixture(scope="session")
def write_photo(scene):
    """Writes a small noisy photo, a different one for each number."""

    def write(path, number):
        clean = scene[40 * number :, 30 * number :][:32, :40]
        noise = np.random.default_rng(number).normal(0, 0.04, clean.shape)
        dg.write(path, dg.Photo((clean + noise).clip(0, 1), depth=8))
        return path

    return write


@pytest.fixture
def photos(tmp_path, write_photo):
    return [write_photo(tmp_path / f"{number}.png", number) for number in range(3)]
