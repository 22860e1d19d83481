"""Choosing where and how to export photos, each with its own settings."""

import os
from pathlib import Path

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from denoise_gui.batches import destinations, listing
from denoise_gui.batches.recipes import Recipe
from denoise_gui.editing.exporting import plan
from denoise_gui.editing.exporting.job import Export
from denoise_gui.editing.shoot.shoot import Shoot, photos_in_words
from denoise_gui.editing.shoot.shot import Shot
from denoise_gui.photo.formats import registry as formats
from denoise_gui.photo.model import PhotoError
from denoise_gui.settings.preferences import OWN_FORMAT, Preferences
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import ACCENT, label
from denoise_gui.ui.kit.widgets import button, plain_tip, row, table_of
from denoise_gui.ui.saving.options import Options, format_box
from denoise_gui.ui.saving.recipe_row import RecipeRow

_CLASHES = {
    destinations.NUMBER: "Add a number",
    destinations.SKIP: "Skip the photo",
    destinations.REPLACE: "Replace it (never an original)",
}


def _within(path: Path, folder: Path | None) -> str:
    """Return `path` relative to `folder` if it lies there, and otherwise just its name."""
    if folder and path.parent != folder and path.is_relative_to(folder):
        return str(path.relative_to(folder))
    return path.name


class ExportDialog(QDialog):
    """Asks how to export `shots`, and says what will become of each. `export` is the answer.

    Folders below the one that was opened are mirrored.
    """

    def __init__(
        self, parent: QWidget, shoot: Shoot, shots: list[Shot], preferences: Preferences
    ) -> None:
        super().__init__(parent)
        self.resize(780, 620)
        self._shoot, self._preferences, self._given = shoot, preferences, shots
        self._shots = shots  # those given, and any that are included from subfolders
        self._outlooks: list[plan.Outlook] = []
        self._is_filling_in = False  # whether several fields are being set from a recipe
        form = self._build_form()
        self.table = table_of("Files", "Photo", "Becomes", "Remarks")
        for index in (0, 1):
            self.table.setColumnWidth(index, 220)
        self.status = label(wrap=True)
        self.detail = label(role="quiet", wrap=True)  # The table's column cuts a long reason short.
        self.detail.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.table.currentItemChanged.connect(self._show_detail)
        self.start_button = button("Export", self.accept, "primary")
        self.start_button.setDefault(True)
        self.start_button.setMinimumWidth(96)
        column = QVBoxLayout(self)
        column.addLayout(form)
        column.addWidget(self.table, 1)
        column.addWidget(self.detail)
        buttons = row(self.status, button("Cancel", self.reject), self.start_button)
        buttons.setStretch(0, 1)
        column.addLayout(buttons)
        self.accepted.connect(self._remember)
        self._list_photos()
        self.folder.setFocus()

    def _build_form(self) -> QFormLayout:
        """Return the fields for where and how to write, as they were last left."""
        preferences = self._preferences
        any_raw = any(shot.is_raw for shot in self._given)
        self.recipes = RecipeRow(lambda: self.recipe)
        self.folder = QLineEdit(preferences.export_folder or str(self._usual_folder))
        self.folder.setAccessibleName("Folder")
        self.pattern = QLineEdit("{name}")
        self.pattern.setToolTip(
            "{name} is the photo’s own name, and {number} its place in the list"
        )
        self.clash = QComboBox()
        for clash, text in _CLASHES.items():
            self.clash.addItem(text, clash)
        self.format = format_box(any_raw)
        own = "As each original (RAW as TIFF)" if any_raw else "As each original"
        self.format.insertItem(1 if any_raw else 0, own, "")
        if any_raw and not all(shot.is_raw for shot in self._given):
            self.format.setItemText(0, "DNG (other photos as they are)")
        self.format.setCurrentIndex(0)
        if last_format := preferences.export_format or preferences.format:
            self._choose_format(last_format)
        self.subfolders = QCheckBox("Include the &subfolders, and mirror them")
        form = QFormLayout()
        form.addRow("Recipe", self.recipes)
        form.addRow("Folder", row(self.folder, button("Choose…", self._browse)))
        form.addRow("", self.subfolders)
        is_all = self._given == self._shoot.shots
        form.setRowVisible(self.subfolders, bool(self._shoot.folders) and is_all)
        form.addRow("&Name", self.pattern)
        form.addRow("If the name is &taken", self.clash)
        form.addRow("&Format", self.format)
        self.options = Options(form, preferences, any_raw)
        self.recipes.chosen.connect(self._fill_in)
        self.subfolders.toggled.connect(self._list_photos)
        self.folder.editingFinished.connect(self._folder_chosen)
        for signal in (
            self.folder.textChanged,
            self.pattern.textChanged,
            self.format.currentIndexChanged,
            self.clash.currentIndexChanged,
        ):
            signal.connect(self._review)
        self.options.changed.connect(self._follow_options)
        return form

    def _choose_format(self, suffix: str) -> None:
        """Select the format with this suffix; or, if none such is offered, each original's own."""
        file_format = formats.by_suffix(Path(f"a{suffix}"))
        index = self.format.findData(file_format.suffixes[0]) if file_format else -1
        self.format.setCurrentIndex(index if index >= 0 else self.format.findData(""))

    @property
    def _folder(self) -> Path:
        return Path(os.path.expanduser(self.folder.text()))  # noqa: PTH111  (never raises)

    @property
    def _usual_folder(self) -> Path:
        return (self._shoot.root or self._given[0].path.parent) / "denoised"

    @property
    def recipe(self) -> Recipe:
        """What the fields now say, without a name."""
        return Recipe(
            folder="" if self._folder == self._usual_folder else self.folder.text(),
            pattern=self.pattern.text(),
            suffix=self.format.currentData(),
            clash=self.clash.currentData(),
            encoding=self.options.encoding(),
            open_in_editor=self.options.in_editor.isChecked(),
        )

    def _fill_in(self, recipe: Recipe) -> None:
        self._is_filling_in = True
        self.folder.setText(recipe.folder or str(self._usual_folder))
        self.pattern.setText(recipe.pattern)
        self.clash.setCurrentIndex(self.clash.findData(recipe.clash))
        self._choose_format(recipe.suffix)
        self._follow_options()
        self.options.fill_in(recipe.encoding, recipe.open_in_editor)
        self._is_filling_in = False
        self._list_photos()

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Export to", self.folder.text()):
            self.folder.setText(folder)
            self._folder_chosen()

    def _folder_chosen(self) -> None:
        """List the subfolders' photos again, since the results' own folder is left out of them."""
        if self.subfolders.isChecked():
            self._list_photos()

    def _list_photos(self) -> None:
        """Give each photo a row: those given, and if asked for, those in the subfolders."""

        def complain(_: Path, error: PhotoError) -> None:
            messages.tell(self, str(error))

        deeper = []
        if self.subfolders.isChecked():
            for folder in self._shoot.folders:
                with messages.errors_shown(self):
                    under = listing.photos_under(folder, self._folder, complain)
                    deeper += [path for path in under if path.parent != folder]
        deeper.sort(key=listing.natural_order)
        self._shots = list(dict.fromkeys([*self._given, *self._shoot.shots_for(deeper)]))
        self.setWindowTitle(f"Export {photos_in_words(len(self._shots))}")
        self.table.clear()
        self.table.addTopLevelItems([QTreeWidgetItem() for _ in self._shots])
        self._review()

    def changeEvent(self, event: QEvent) -> None:
        is_back = event.type() == QEvent.Type.ActivationChange and self.isActiveWindow()
        if is_back and self._shoot.look_at_files():  # The user may have repaired one.
            self._review()
        super().changeEvent(event)

    def _follow_options(self) -> None:
        file_format = formats.by_suffix(Path(f"a{self.format.currentData()}"))
        has_others = file_format is formats.DNG and not all(shot.is_raw for shot in self._shots)
        self.options.follow(file_format, has_others=has_others)
        self.recipes.follow_form()

    def _review(self) -> None:
        """Bring the options, the table and the buttons up to date with the form."""
        if self._is_filling_in:
            return
        self._follow_options()
        shoot = self._shoot
        try:
            self._outlooks = plan.foresee(
                self._shots, self.recipe, self._folder, shoot.root, shoot.originals
            )
        except ValueError as error:
            self.status.setText(f"{error}.".capitalize())
            self.start_button.setEnabled(False)
            return
        self._show_outlooks()
        failing, count = sum(bool(outlook.problem) for outlook in self._outlooks), len(self._shots)
        remarks = [f"{failing:,} of {count:,} cannot be exported."] if failing else []
        self.status.setText(" ".join(remarks + self.recipes.problems))
        self.start_button.setEnabled(failing < count)

    def _show_outlooks(self) -> None:
        """Show each photo's target and any problem. The first problem's row is selected."""
        root, folder = self._shoot.root, self._folder
        for number, outlook in enumerate(self._outlooks):
            item = self.table.topLevelItem(number)
            assert item is not None
            remark = "Will be skipped" if outlook.is_skipped else ""
            if outlook.problem:
                remark = f"Will fail. {outlook.problem}"
            texts = _within(outlook.shot.path, root), _within(outlook.target, folder), remark
            for column, text in enumerate(texts):
                item.setText(column, text)
            item.setToolTip(2, plain_tip(remark) if remark else "")
            item.setForeground(2, QColor(ACCENT))
            if outlook.problem and self.table.currentItem() is None:
                self.table.setCurrentItem(item)
        self._show_detail()

    def _show_detail(self) -> None:
        item = self.table.currentItem()
        self.detail.setText(item.text(2) if item else "")

    def export(self) -> Export:
        """Return the export that the dialog describes, to be queued."""
        return plan.export_of(self._outlooks, self.recipe)

    def _remember(self) -> None:
        self.options.remember()
        self._preferences.export_format = self.recipe.suffix or OWN_FORMAT
        self._preferences.export_folder = self.recipe.folder
