"""One photo of a shoot: where it comes from, its history, and what is known of it."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.picture import OthersPane, Reference
from denoise_gui.editing.shoot.history import History
from denoise_gui.editing.shoot.photo_file import PhotoFile
from denoise_gui.editing.viewport import Viewport
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import Photo
from denoise_gui.photo.scale import Scale
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.edit import Edit
from denoise_gui.settings.edits import Edits

EDITED, EXPORTED, FAILED = "edited", "exported", "failed"


class Shot(ABC):
    """A photo in the list. It holds no pixels of a file: those are a Document's."""

    name: str
    path: Path  # its file; or for a photo that has none, a name that would suit it

    def __init__(self) -> None:
        self._history: History | None = None
        self.page = 0  # of a stack
        self.viewport: Viewport | None = None  # as the user left it
        self.scale: Scale | None = None  # display levels that the user chose
        self.reference: Reference | None = None
        self.size: tuple[int, int] | None = None  # height and width, once it has been opened
        self.iso: int | None = None  # 0 if the file does not say; None until it has been asked
        self.thumbnail: bytes | None = None  # a JPEG; empty if there is none to be had
        self.error = ""  # why it could not be read
        self.export_error = ""
        self.was_edited = False  # since it was listed

    @property
    @abstractmethod
    def edit(self) -> Edit:
        """Its settings, and those that it was last exported with."""

    @property
    @abstractmethod
    def content(self) -> object:
        """A value that stays equal for as long as the photo's pixels do."""

    @abstractmethod
    def loader(self, page: int) -> Callable[[], Photo]:
        """A function that gives a page of the photo on any thread, or raises PhotoError."""

    @abstractmethod
    def remember(self) -> None:
        """Record the present settings, after a change of the history."""

    @abstractmethod
    def note_export(self, settings: Settings) -> None:
        """Record that the photo was saved with these settings."""

    @abstractmethod
    def _first_choices(self) -> Choices: ...

    @property
    def has_history(self) -> bool:
        """Whether the history has begun, which takes a look at the remembered settings."""
        return self._history is not None

    @property
    def history(self) -> History:
        if self._history is None:
            self._history = History(self._first_choices())
        return self._history

    @property
    def choices(self) -> Choices:
        """The present choices, less any that this photo cannot meet."""
        choices = self.history.present
        for key, guide in choices.settings.guides.items():  # A remembered one may have changed.
            if self.size and guide.pixels.shape[:2] != self.size:
                choices = replace(choices, settings=choices.settings.with_value(key, None))
        here = self.content, self.page
        choices = choices.with_original_for(
            lambda pane: isinstance(pane, OthersPane) and pane.belongs_to != here
        )
        return choices if self.reference else choices.without_reference()

    @property
    def settings(self) -> Settings:
        return self.choices.settings

    @property
    def is_raw(self) -> bool:
        return formats.looks_raw(self.path)

    @property
    def kind(self) -> str:
        """The name of its format, which for all makers' own is RAW."""
        return formats.kind_of(self.path)

    @property
    def marks(self) -> tuple[str, ...]:
        """Which of FAILED, EXPORTED and EDITED it is."""
        states = {
            FAILED: bool(self.error or self.export_error),
            EXPORTED: self.edit.is_exported,
            EDITED: self.edit.is_adjusted,
        }
        return tuple(mark for mark, holds in states.items() if holds)


class FileShot(Shot):
    """A photo in a file. Its settings are kept in `edits`, from one start to the next."""

    def __init__(self, path: Path, edits: Edits) -> None:
        super().__init__()
        self._edits = edits
        self.is_replaced = False  # whether another photo has taken its path
        self.move_to(PhotoFile.at(path))

    def move_to(self, file: PhotoFile) -> None:
        """Take the photo's file as it now is, and forget what was read of the old one."""
        self.file, self.path, self.name = file, file.path, file.path.name
        self.error = self.export_error = ""
        self.iso = self.thumbnail = None

    @property
    def edit(self) -> Edit:
        return self._edits[self.path]

    @property
    def content(self) -> object:
        return self.file

    def loader(self, page: int) -> Callable[[], Photo]:
        return functools.partial(self.file.read, page)

    def remember(self) -> None:
        if not self.is_replaced:
            self._edits.change(self.path, self.settings)

    def note_export(self, settings: Settings) -> None:
        if not self.is_replaced:
            self._edits.note_export(self.path, settings)

    def _first_choices(self) -> Choices:
        return Choices(self._edits.settings_of(self.path))


class Experiment(NamedTuple):
    """How a photo came by its noise: the clean photo, its name, and what was added."""

    clean: Photo
    name: str
    noise: AddedNoise
    origin: Shot | None  # the photo that the experiment started from


class MadeShot(Shot):
    """A photo that is only in memory: a merge, a pasted picture, or one with noise added.

    It `is_precious` if it cannot be had again at a click. `before` is what to show as its original,
    such as a single frame of a merge.
    """

    def __init__(
        self,
        photo: Photo,
        name: str,
        path: Path,
        choices: Choices = Choices(),
        is_precious: bool = False,
        before: Photo | None = None,
    ) -> None:
        super().__init__()
        self.photo, self.name, self.path = photo.changed(source=None), name, path
        self.is_precious, self.before = is_precious, before
        self.experiment: Experiment | None = None
        self._choices, self._edit = choices, Edit(choices.settings)

    @property
    def edit(self) -> Edit:
        return self._edit

    @property
    def content(self) -> object:
        return self.photo

    @property
    def is_raw(self) -> bool:
        return bool(self.photo.sensor and self.photo.camera_raw)

    def loader(self, page: int) -> Callable[[], Photo]:
        return lambda: self.photo

    def remember(self) -> None:
        self._edit = replace(self._edit, settings=self.settings)

    def note_export(self, settings: Settings) -> None:
        self._edit = replace(self._edit, exported=Edit(settings).digest)

    def _first_choices(self) -> Choices:
        return self._choices
