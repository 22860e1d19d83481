"""What can be done with the photos of a shoot, from the menus, the filmstrip and the grid."""

import functools

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow

from denoise_gui.editing.session import Session
from denoise_gui.editing.shoot.filters import Filter
from denoise_gui.editing.shoot.shoot import Shoot, photos_in_words
from denoise_gui.editing.shoot.shot import FileShot, Shot
from denoise_gui.methods.declaration import Group
from denoise_gui.settings.groups import CopiedSettings
from denoise_gui.ui.kit import desktop, messages
from denoise_gui.ui.kit.conventions import by_system, reveal_text
from denoise_gui.ui.kit.widgets import action, allow
from denoise_gui.ui.saving.saver import Saver
from denoise_gui.ui.shoot.copy_dialog import CopyDialog

_NO_PHOTO, _ONE_PHOTO = "Open a photo first.", "Open several photos first."


def _with_files(shots: list[Shot]) -> list[FileShot]:
    return [shot for shot in shots if isinstance(shot, FileShot)]


class ShootActions(QObject):
    """The actions on the listed photos. Each says in its text which photos it stands for."""

    def __init__(self, window: QMainWindow, session: Session, shoot: Shoot, saver: Saver) -> None:
        super().__init__(window)
        self._window, self._session, self._shoot = window, session, shoot
        self._copied: CopiedSettings | None = None
        add = functools.partial(action, self)
        self.previous = add("&Previous photo", lambda: self._step(-1), "PgUp", "Ctrl+Left")
        self.next = add("&Next photo", lambda: self._step(1), "PgDown", "Ctrl+Right")
        self.grid = add(
            "&Grid of photos", lambda: None, "G", tip="All photos, as a grid", picture="grid-3x3"
        )
        self.grid.setCheckable(True)
        self.select_all = add(
            "Se&lect all", lambda: shoot.select(shoot.passing), QKeySequence.StandardKey.SelectAll
        )
        self.export = add(
            "&Export…", lambda: saver.export(shoot.targets), "Ctrl+E",
            tip="Each with its own settings, in the background",
        )  # fmt: skip
        self.merge = add(
            "&Merge…",
            lambda: self._merge([self._current] if self._is_at_a_stack else shoot.targets),
            by_system("Ctrl+M", mac="Ctrl+Shift+M"),  # On a Mac, Ctrl+M minimises.
            tip="Merge a burst into one photo with less noise",
        )
        self.subtract = add(
            "&Dark frames and flat fields…",
            lambda: self._merge([self._current], corrects_only=True),
        )
        self.copy = add("C&opy settings…", self._copy, "Ctrl+Shift+C")
        self.paste = add("Pas&te settings", self._paste, "Ctrl+Shift+V")
        self.same = add(
            "&Same settings", self._give_all_settings, "Ctrl+Shift+A",
            tip="Give them the settings of the photo on show", picture="copy",
        )  # fmt: skip
        self.same.setIconText("Same settings")
        self.forget = add("&Forget the edits…", self._forget)
        self.forget_all = add("Forget the edits of e&very photo…", self._forget_all)
        self.reveal = add(
            reveal_text(), lambda: desktop.show_in_folder(self._current.path), picture="folder"
        )
        self.remove = add(
            "Remove from the l&ist", lambda: shoot.remove(shoot.selected), "Del", "Backspace",
            tip="Remove from the list; the files stay", picture="list-x",
        )  # fmt: skip
        self.why = add("&Why it failed…", lambda: messages.tell(window, self._failures()))
        shoot.listed.connect(self._refresh)
        session.opened.connect(self._refresh)
        self._refresh()

    @property
    def for_cards(self) -> list[QAction]:
        """The actions in a card's context menu."""
        settings = self.copy, self.paste, self.same, self.forget
        return [self.export, self.merge, *settings, self.reveal, self.remove, self.why]

    @property
    def _current(self) -> Shot:
        assert self._shoot.current is not None
        return self._shoot.current

    @property
    def _is_at_a_stack(self) -> bool:
        """Whether the photo on show is a page of a stack, and no other photo is selected."""
        document = self._session.document
        is_alone = isinstance(self._shoot.current, FileShot) and len(self._shoot.selected) < 2
        return bool(is_alone and document and document.photo.metadata.stack)

    def _step(self, steps: int) -> None:
        if neighbour := self._shoot.neighbour(steps):
            self._shoot.go_to(neighbour)

    def _merge(self, shots: list[Shot], corrects_only: bool = False) -> None:
        """Open the dialog that merges these photos, or corrects one by calibration frames."""
        from denoise_gui.ui.opening.merge_dialog import MergeDialog

        dialog = MergeDialog(self._window, self._shoot, _with_files(shots), corrects_only)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _of_the_current(self, groups: frozenset[Group]) -> CopiedSettings:
        return CopiedSettings(self._current.settings, groups, self._current.is_raw)

    def _copy(self) -> None:
        groups = self._copied.groups if self._copied else frozenset(Group)
        dialog = CopyDialog(self._window, self._current.name, self._of_the_current(groups))

        def take() -> None:
            self._copied = dialog.copied
            self._refresh()

        dialog.accepted.connect(take)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def _paste(self) -> None:
        assert self._copied is not None
        self._announce(self._shoot.paste(self._copied, self._shoot.selected))

    def _give_all_settings(self) -> None:
        copied = self._of_the_current(frozenset(Group))
        self._announce(self._shoot.paste(copied, self._shoot.targets))

    def _announce(self, changed: int) -> None:
        text = f"Changed {photos_in_words(changed)}. Undo takes it back."
        messages.mention(self._window, text if changed else "Nothing needed changing.")

    def _forget(self) -> None:
        shots = self._shoot.selected
        whose = f"“{shots[0].name}”" if len(shots) == 1 else photos_in_words(len(shots))
        if messages.confirm(self._window, f"Forget the settings and brush strokes of {whose}?"):
            self._announce(self._shoot.forget_edits(shots))

    def _forget_all(self) -> None:
        question = (
            "Forget the settings and brush strokes of every photo that was ever opened? "
            "Only for those that are open now can it be undone. The photos stay."
        )
        if messages.confirm(self._window, question):
            self._shoot.forget_edits(self._shoot.shots)
            with messages.errors_shown(self._window):
                self._shoot.edits.forget_all()
            self._shoot.listed.emit()

    def _failures(self) -> str:
        """Return why the selected photos could not be read or exported, a paragraph each."""
        failures = (shot.error or shot.export_error for shot in self._shoot.selected)
        return "\n\n".join(filter(None, failures))

    def _name_the_targets(self, selected: int, targets: int) -> None:
        if selected > 1:
            scope = f"{selected:,} selected"
        else:
            scope = "all" if self._shoot.filter == Filter() else f"the {targets:,} shown"
        self.export.setText(f"&Export {scope}…")
        self.merge.setText("&Merge the pages…" if self._is_at_a_stack else f"&Merge {scope}…")
        self.same.setText(f"&Same settings for {scope}")
        self.paste.setText(f"Pas&te settings on {scope}" if selected > 1 else "Pas&te settings")
        for command in (self.export, self.merge):
            command.setIconText(command.text().replace("&", ""))

    def _refresh(self) -> None:
        """Enable each action, or grey it with the first reason why it cannot be used."""
        shoot = self._shoot
        shots, selected, targets = shoot.shots, shoot.selected, shoot.targets
        self._name_the_targets(len(selected), len(targets))
        # Each of these is a reason, or "" where it does not apply.
        no_photo = "" if shoot.current else _NO_PHOTO
        one_photo = "" if len(shots) > 1 else _ONE_PHOTO
        no_file = "" if isinstance(shoot.current, FileShot) else "This photo has no file."
        is_filtering = shoot.filter.needs_survey and any(shot.iso is None for shot in shots)
        unsure = "The photos are still being read." if is_filtering and len(selected) < 2 else ""
        none_pass = unsure or ("" if targets else "No photo passes the filter.")
        is_burst = len(_with_files(targets)) > 1 or self._is_at_a_stack
        no_burst = "" if is_burst else "Open a burst’s photos first."
        allow(self.export, no_photo or none_pass)
        allow(self.merge, unsure or no_burst)
        allow(self.same, one_photo or none_pass)
        allow(self.select_all, one_photo or none_pass)
        allow(self.grid, one_photo)
        allow(self.copy, no_photo)
        allow(self.paste, no_photo or ("" if self._copied else "Copy a photo’s settings first."))
        allow(self.forget, no_photo)
        allow(self.remove, no_photo or ("One photo stays." if selected == shots else ""))
        for command in (self.reveal, self.subtract):
            allow(command, no_photo or no_file)
        self.why.setVisible(bool(self._failures()))
        self.previous.setEnabled(shoot.neighbour(-1) is not None)
        self.next.setEnabled(shoot.neighbour(1) is not None)
