"""Opening photos as the user meets it: file dialogs, drops, pastes and recent files."""

import functools
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QMimeData, QStandardPaths
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMenu, QWidget

from denoise_gui.batches.listing import natural_order, photos_in, photos_under
from denoise_gui.comparison.sample import sample_photo
from denoise_gui.comparison.views import View
from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot import last_open
from denoise_gui.editing.shoot.shoot import photos_in_words
from denoise_gui.editing.shoot.shot import FileShot, MadeShot
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import Photo, PhotoError
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.kit import messages
from denoise_gui.ui.opening import clipboard

# Returns whether the listed photos may go now. If not, it may call its argument later to try again.
MayLeave = Callable[[Callable[[], object]], bool]


def ask_for_photos(parent: QWidget, folder: Path | str = "", title: str = "Open") -> list[Path]:
    """Show a file dialog that starts in `folder`. Return the chosen files; none if cancelled."""
    suffixes = formats.OPENED_SUFFIXES
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    names, _ = QFileDialog.getOpenFileNames(
        parent, title, str(folder), f"Photos ({patterns});;All files (*)",
        options=QFileDialog.Option.HideNameFilterDetails,
    )  # fmt: skip
    return [Path(name) for name in names]


class Opener:
    """Puts photos into the session's shoot. `may_leave` is asked before any are replaced."""

    def __init__(
        self, window: QMainWindow, session: Session, preferences: Preferences, may_leave: MayLeave
    ) -> None:
        self._window, self._session, self._shoot = window, session, session.shoot
        self._preferences, self.may_leave = preferences, may_leave
        session.opened.connect(self._note_as_recent)

    def choose(self) -> None:
        """Ask the user for photos, and open them."""
        self.open(ask_for_photos(self._window, self.folder()))

    def choose_folder(self) -> None:
        """Ask the user for a folder, and open its photos."""
        if folder := QFileDialog.getExistingDirectory(self._window, "Open", str(self.folder())):
            self.open([Path(folder)])

    def _photos_in(self, paths: Sequence[Path]) -> list[Path]:
        """Return the real paths of the photos that files and folders stand for.

        A folder with no photos of its own stands for all those below it. The user is told of any
        that cannot be listed.
        """
        photos = []
        for path in paths:
            with messages.errors_shown(self._window):
                try:
                    inside = photos_in(path)
                except PhotoError:
                    inside = photos_under(
                        path, None, lambda _, error: messages.tell(self._window, str(error))
                    )
                inside.sort(key=natural_order)
                photos += [Path(os.path.realpath(photo)) for photo in inside]
        return photos

    def open(self, paths: Sequence[Path]) -> None:
        """Show the first of these photos or folders, in place of those that were open."""
        photos = self._photos_in(paths)
        if photos and self.may_leave(lambda: self.open(paths)):
            folders = [Path(os.path.realpath(path)) for path in filter(os.path.isdir, paths)]
            self._shoot.open(photos, folders)
            self._show_plainly()

    def add(self, paths: Sequence[Path]) -> None:
        """Add photos or folders to the end of the list."""
        self._shoot.add(self._photos_in(paths))

    def open_last(self) -> None:
        """Open the photos that were open when the window last closed, if any were."""
        with messages.errors_shown(self._window):
            if gone := last_open.restore(self._shoot):
                text = f"Of those that were last open, {photos_in_words(gone)} cannot be found."
                messages.mention(self._window, text)

    def close(self) -> None:
        """Take all photos off the list, and go back to the start screen."""
        if self.may_leave(self.close):
            self._shoot.list_anew([], None)

    def open_sample(self) -> None:
        """Open the sample photo, in place of those that were open."""
        self._open_made(sample_photo, "Sample", is_precious=False)

    def open_data(self, data: QMimeData | None) -> None:
        """Open what was dropped or pasted."""
        if data and (paths := clipboard.files_in(data)):
            self.open(paths)
        elif data and (image := clipboard.image_in(data)):
            self._open_made(lambda: clipboard.to_photo(image), "Pasted", is_precious=True)
        else:
            messages.mention(self._window, "There is no photo to paste.")

    def _open_made(self, make: Callable[[], Photo], name: str, is_precious: bool) -> None:
        """Open a photo that has no file, in place of the list. `make` runs in the background."""

        def show(photo: Photo) -> None:
            if self.may_leave(lambda: show(photo)):
                path = self.folder() / f"{name}.png"
                shot = MadeShot(photo, name, path, is_precious=is_precious)
                self._shoot.list_anew([shot], shot)
                self._show_plainly()

        self._session.load(f"Opening {name}…", lambda _: make(), show)

    def _show_plainly(self) -> None:
        """Leave any special view, in which a new photo would look broken."""
        self._session.set_view(View(scale=self._session.view.scale))

    def fill_recent(self, menu: QMenu) -> None:
        """Replace a menu's entries with one for each recently opened photo."""
        menu.clear()
        for name in self._preferences.recent:
            menu.addAction(name.replace("&", "&&"), functools.partial(self.open, [Path(name)]))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def folder(self) -> Path:
        """Return where a file dialog should start: by the last photo, in Pictures, or at home."""
        if self._preferences.recent:
            return Path(self._preferences.recent[0]).parent
        pictures = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.PicturesLocation)
        return Path(pictures) if Path(pictures).is_dir() else Path.home()

    def _note_as_recent(self) -> None:
        if self._session.document and isinstance(shot := self._session.shot, FileShot):
            self._preferences.remember(shot.path)
