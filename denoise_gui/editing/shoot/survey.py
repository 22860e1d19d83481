"""Reading each photo's ISO and thumbnail in the background, those in sight first."""

import io
import threading
from collections.abc import Callable

from PIL import Image

from denoise_gui.editing.events import Event
from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import MadeShot, Shot
from denoise_gui.editing.work import NewWorker, Report, Request
from denoise_gui.photo.metadata.shooting import camera_of
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.previews import read_iso, read_thumbnail, thumbnail_of
from denoise_gui.settings import fingerprints

THUMBNAIL_SIDE = 384  # pixels
_QUALITY = 88  # A thumbnail is kept as a JPEG, at a twentieth of the memory.
_NEARBY = 30  # photos either side of the current one, whose thumbnails are read unasked
_MOST_ASKED = 100  # Of the thumbnails asked for, older ones have been scrolled past.
_ISOS_AT_ONCE = 25


def _iso_reader(shot: Shot) -> Callable[[], int]:
    """A function that gives a photo's ISO on any thread."""
    path = shot.path
    if isinstance(shot, MadeShot):
        return lambda: camera_of(shot.photo).iso

    def read() -> int:
        # The window's thread will want these, and should find them in the system's cache.
        fingerprints.of_the_end(path)
        fingerprints.of_the_middle(path)
        return read_iso(path)

    return read


class Survey:
    """Fills in the `iso` and `thumbnail` of each photo. `arrived` gets each thumbnail's shot."""

    def __init__(self, shoot: Shoot, new_worker: NewWorker) -> None:
        self.arrived = Event()
        self._shoot, self._worker = shoot, new_worker(yielding=True)
        self._asked: dict[Shot, None] = {}  # a set that keeps its order
        shoot.listed.connect(self._carry_on)

    @property
    def unread(self) -> list[Shot]:
        """The photos whose ISO has not been read yet."""
        return [shot for shot in self._shoot.shots if shot.iso is None]

    def ask_for(self, shot: Shot) -> None:
        """Have a photo's thumbnail read soon, since its card is in sight."""
        if shot.thumbnail is None:
            self._asked[shot] = None
            self._asked = dict.fromkeys(list(self._asked)[-_MOST_ASKED:])
            self._carry_on()

    def _carry_on(self) -> None:
        """Start the most urgent reading, unless some is under way."""
        if self._worker.busy:
            return
        self._asked = {shot: None for shot in self._asked if shot.thumbnail is None}
        unread = self.unread
        if self._asked and not (unread and self._shoot.filter.needs_survey):
            self._read_thumbnail(next(iter(self._asked)))
        elif unread:
            self._read_isos(unread[:_ISOS_AT_ONCE])
        elif nearby := self._nearby_without_thumbnail():
            self._read_thumbnail(nearby[0])

    def _nearby_without_thumbnail(self) -> list[Shot]:
        shots, current = self._shoot.shown, self._shoot.current
        if current is None or len(self._shoot.shots) == 1:
            return []
        place = shots.index(current)
        nearby = shots[max(0, place - _NEARBY) : place + _NEARBY]
        return [shot for shot in nearby if shot.thumbnail is None]

    def _read_isos(self, shots: list[Shot]) -> None:
        contents = [shot.content for shot in shots]
        readers = list(map(_iso_reader, shots))

        def work(cancel: threading.Event, _: Report) -> list[int]:
            return [0 if cancel.is_set() else read() for read in readers]

        def take(isos: list[int]) -> None:
            shoot = self._shoot
            for shot, content, iso in zip(shots, contents, isos, strict=True):
                if shot.content == content:
                    shot.iso = iso
            if shoot.filter.needs_survey and not self.unread:
                shoot.set_filter(shoot.filter)  # Only now is it known what passes.
            shoot.listed.emit()

        self._worker.submit(Request(work, take, lambda _: take([0] * len(shots))))

    def _read_thumbnail(self, shot: Shot) -> None:
        content, path = shot.content, shot.path

        def work(*_: object) -> bytes:
            if isinstance(shot, MadeShot):
                samples = thumbnail_of(shot.photo, THUMBNAIL_SIDE)
            else:
                samples = read_thumbnail(path, THUMBNAIL_SIDE)
            Image.fromarray(samples).save(buffer := io.BytesIO(), "JPEG", quality=_QUALITY)
            return buffer.getvalue()

        def take(thumbnail: bytes) -> None:
            if shot.content == content:
                shot.thumbnail = thumbnail
                self.arrived.emit(shot)
            self._carry_on()

        def fail(error: Exception) -> None:
            if shot.content == content and isinstance(error, PhotoError):
                shot.error = str(error)
            take(b"")
            self._shoot.listed.emit()

        self._worker.submit(Request(work, take, fail))
