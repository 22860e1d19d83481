"""The photos that are kept open besides the current one, so that going to them is instant."""

import threading
from collections.abc import Callable
from typing import NamedTuple, Self

from denoise_gui._base import memory
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.document import Document, complete, missing_from
from denoise_gui.editing.shoot.shot import MadeShot, Shot
from denoise_gui.editing.viewport import Viewport
from denoise_gui.editing.work import NewWorker, Report, Request, Work, resting_while
from denoise_gui.photo.model import Photo

BUDGET = 2_400_000_000  # bytes for all of them, on a machine with ample memory
_SHARE_OF_SPARE_MEMORY = 1 / 3  # the most that they may take of what is left


class Page(NamedTuple):
    """What a document is made of: a photo, a page of it, and its content at the time."""

    shot: Shot
    number: int
    content: object

    @classmethod
    def of(cls, shot: Shot) -> Self:
        """The page that a photo is on now."""
        return cls(shot, shot.page, shot.content)

    def document_from(self, photo: Photo, choices: Choices, cancel: threading.Event) -> Document:
        """Make this page's document, on a worker thread. Raises Cancelled."""
        before = self.shot.before if isinstance(self.shot, MadeShot) else None
        return Document(photo, self.shot.name, cancel, choices, before)


def viewport_for(shot: Shot, document: Document, present: Viewport) -> Viewport:
    """How to show a photo: as the user left it, or else like the `present` one if its size is."""
    if shot.viewport and shot.viewport.photo == (document.width, document.height):
        return shot.viewport.resized(*present.pane)
    return present.showing(document.width, document.height, document.spot)


class SpareDocuments:
    """The photos that were last on show, and the one expected next, which is got ready unasked.

    `viewport` returns the part of the current photo that is on show. The work rests while
    `must_rest`. A failure is not reported: it waits for the photo to be really opened.
    """

    def __init__(
        self, new_worker: NewWorker, viewport: Callable[[], Viewport], must_rest: Callable[[], bool]
    ) -> None:
        self._must_rest = must_rest
        self._worker, self._viewport = new_worker(yielding=True), viewport
        self._kept: dict[Page, Document] = {}  # the last used comes last
        self._expected: tuple[Page, Choices] | None = None
        self._given_up: Page | None = None  # It failed, or is too large.

    def get(self, page: Page) -> Document | None:
        return self._kept.get(page)

    def take(self, page: Page) -> Document | None:
        """Hand over a page's document, which may be only partly denoised; None if none is kept."""
        self.pause()
        return self._kept.pop(page, None)

    def keep(self, page: Page, document: Document) -> None:
        """Keep a document, and drop the longest unused ones beyond the budget."""
        document.drop_spare_results()
        self._kept[page] = document
        room = self._room()
        while sum(kept.nbytes for kept in self._kept.values()) > room:
            del self._kept[next(iter(self._kept))]

    def _room(self) -> float:
        """The bytes that all kept documents may take."""
        taken = sum(document.nbytes for document in self._kept.values())
        return min(memory.budget(BUDGET), _SHARE_OF_SPARE_MEMORY * (memory.spare() + taken))

    def keep_only(self, shots: set[Shot]) -> None:
        """Drop the documents of all other photos, and of files that have changed."""
        self._kept = {
            page: document
            for page, document in self._kept.items()
            if page.shot in shots and page.content == page.shot.content
        }

    def expect(self, shot: Shot | None, choices: Choices = Choices()) -> None:
        """Name the photo to get ready, or None for none. Work starts at the next `carry_on`."""
        expected = (Page.of(shot), choices) if shot else None
        if expected != self._expected:
            self.pause()
            self._expected = expected

    def pause(self) -> None:
        """Stop work until the next `carry_on`, and keep what is done."""
        self._worker.drop()

    def carry_on(self) -> None:
        """Start the next step, unless one is running: opening the photo, and then denoising it."""
        if self._expected is None or self._expected[0] == self._given_up or self._worker.busy:
            return
        page, choices = self._expected
        document = self._kept.get(page)
        if document is None:
            self._open(page, choices)
            return
        view = viewport_for(page.shot, document, self._viewport())
        try:
            document.follow_choices(choices, view.focus)
        except ValueError:
            self._given_up = page
            return
        renders = list(document.renders.values())
        if missing_from(renders):
            self._submit(
                page,
                lambda cancel, report: complete(renders, cancel, report, view.urgency),
                lambda _: None,
            )

    def _submit(self, page: Page, work: Work, then: Report) -> None:
        resting_work = resting_while(self._must_rest, work)
        self._worker.submit(Request(resting_work, then, lambda _: self._give_up(page)))

    def _give_up(self, page: Page) -> None:
        self._given_up = page

    def _open(self, page: Page, choices: Choices) -> None:
        """Read and measure a photo in the background, if it fits in memory, and then carry on."""
        load, room = page.shot.loader(page.number), self._room()

        def work(cancel: threading.Event, _: Report) -> Document | None:
            photo = load()
            if Document.bytes_for(photo) > room:
                return None
            document = page.document_from(photo, choices, cancel)
            document.use_measurement(document.measure(choices.settings.local.noise))
            return document

        def take(document: Document | None) -> None:
            if document:
                self.keep(page, document)
            if page not in self._kept:
                self._give_up(page)
            self.carry_on()

        self._submit(page, work, take)
