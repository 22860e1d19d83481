"""Step 1: the shots."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QHBoxLayout, QTreeWidget, QTreeWidgetItem

from denoise_gui.batches.listing import photos_in
from denoise_gui.noise.calibration import frames
from denoise_gui.noise.calibration.group import Group, group_frames
from denoise_gui.photo.model import PhotoError
from denoise_gui.ui.calibration.page import Page
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, number_field
from denoise_gui.ui.opening import clipboard
from denoise_gui.ui.opening.opener import ask_for_photos

_HOW_TO_SHOOT = (
    "Shoot RAW at one ISO, well out of focus, at something plain with light and dark parts: a lamp-"
    "lit wall, or a colour chart. Add a shot three stops darker, and one with the lens cap on. "
    "Two shots of each from a tripod are better still: their difference is pure noise. "
    "The sensor report needs such pairs, and one shot so bright that it saturates."
)
_AUTOMATIC = -1  # in a level's field: the level is not overruled
_MOST_PROBLEMS_SHOWN = 4


class ShotsPage(Page):
    """The page on which shots are added and sorted by camera and ISO, and one group is chosen."""

    def __init__(self) -> None:
        super().__init__("Add your shots", _HOW_TO_SHOOT)
        self.setAcceptDrops(True)
        self._paths: list[Path] = []
        self._groups: list[Group] = []
        self.tree = QTreeWidget()
        self.tree.setHeaderLabels(["Camera and shots", "Found"])
        self.tree.setColumnWidth(0, 420)
        self.tree.currentItemChanged.connect(lambda: self.completeChanged.emit())
        self.status = label(role="warning", wrap=True)
        add = button("&Add files…", lambda: self.add(ask_for_photos(self)))
        clear = button("Clear", lambda: self._survey([]))
        row = QHBoxLayout()
        row.addWidget(add)
        row.addWidget(clear)
        row.addStretch()
        self.black = number_field("Black level", _AUTOMATIC, _AUTOMATIC, 65535, 1, " counts")
        self.white = number_field("White level", _AUTOMATIC, _AUTOMATIC, 65535, 1, " counts")
        for field in (self.black, self.white):
            field.setSpecialValueText("automatic")
            field.setToolTip("Type a number of counts to overrule the level that was found")
            field.valueChanged.connect(lambda: self._survey(self._paths))
            row.addWidget(label(field.accessibleName()))
            row.addWidget(field)
        self.column.addLayout(row)
        self.column.addWidget(self.tree, 1)
        self.column.addWidget(self.status)

    @property
    def group(self) -> Group | None:
        """The shots of the selected camera and ISO; None while nothing is selected."""
        item = self.tree.currentItem()
        if not item:
            return None
        return self._groups[self.tree.indexOfTopLevelItem(item.parent() or item)]

    def isComplete(self) -> bool:
        return not self.worker.busy and self.group is not None

    def add(self, paths: Sequence[Path]) -> None:
        """Add files, or the photos in folders, to the shots. None is listed twice."""
        with messages.errors_shown(self):
            photos = [photo for path in paths for photo in photos_in(path)]
            if photos:
                self._survey(list(dict.fromkeys([*self._paths, *photos])))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        clipboard.accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        self.add(clipboard.accept_files(event))

    def _survey(self, paths: list[Path]) -> None:
        """Make `paths` the shots: load them and find their flat patches, in the background."""
        self._paths = paths
        levels = [
            field.value() if field.value() >= 0 else None for field in (self.black, self.white)
        ]

        def work() -> tuple[list[Group], list[str]]:
            loaded, problems = [], []
            for path in paths:
                try:
                    loaded.append(frames.load(path, *levels))
                except PhotoError as error:
                    problems.append(str(error))
            return group_frames(loaded), problems

        self.status.setText("Looking for flat patches…")
        self.in_background(work, lambda survey: self._show(*survey))

    def _show(self, groups: list[Group], problems: list[str]) -> None:
        """List each group's shots and select the first group. `problems` are of unread files."""
        self.tree.clear()
        self._groups = groups
        for group in groups:
            summary = f"{len(group.usable)} flat patches; {group.levels_in_words}".rstrip("; ")
            parent = QTreeWidgetItem(self.tree, [str(group.camera), summary])
            for shot in group.shots:
                count = sum(patch.shot is shot for patch in group.usable)
                refusal = group.refusal(shot)
                QTreeWidgetItem(
                    parent, [shot.name, f"Not used: {refusal}" if refusal else str(count)]
                )
        self.tree.expandAll()
        if first := self.tree.topLevelItem(0):
            self.tree.setCurrentItem(first)
        lines = problems[:_MOST_PROBLEMS_SHOWN]
        if len(groups) > 1:
            lines.append("A profile is for one camera and ISO: select the one to calibrate.")
        self.status.setText("\n".join(lines))
