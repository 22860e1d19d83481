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
from denoise_gui.ui.opening.photo_list import ask_for_photos

_HOW_TO_SHOOT = (
    "Shoot RAW at one ISO, well out of focus, at something plain with light and dark parts: a lamp-"
    "lit wall, or a colour chart. Add a shot three stops darker, and one with the lens cap on. "
    "Two shots of each from a tripod are better still: their difference is pure noise. "
    "The sensor report needs such pairs, and one shot so bright that it saturates."
)


class ShotsPage(Page):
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
        self.black, self.white = (
            number_field(name, -1, -1, 65535, 1, " counts")
            for name in ("Black level", "White level")
        )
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
        """The chosen camera and ISO."""
        item = self.tree.currentItem()
        return self._groups[self.tree.indexOfTopLevelItem(item.parent() or item)] if item else None

    def isComplete(self) -> bool:
        return not self.worker.busy and self.group is not None

    def add(self, paths: Sequence[Path]) -> None:
        with messages.explained(self):
            if found := [one for path in paths for one in photos_in(path)]:
                self._survey(list(dict.fromkeys([*self._paths, *found])))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        clipboard.accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        self.add(clipboard.accept_files(event))

    def _survey(self, paths: list[Path]) -> None:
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
        self.in_background(work, lambda found: self._show(*found))

    def _show(self, groups: list[Group], problems: list[str]) -> None:
        self.tree.clear()
        self._groups = groups
        for group in groups:
            parent = QTreeWidgetItem(
                self.tree,
                [
                    str(group.camera),
                    f"{len(group.usable)} flat patches; {group.levels_found}".rstrip("; "),
                ],
            )
            for shot in group.shots:
                count, why = sum(p.shot is shot for p in group.usable), group.refusal(shot)
                QTreeWidgetItem(parent, [shot.name, f"Not used: {why}" if why else str(count)])
        self.tree.expandAll()
        if first := self.tree.topLevelItem(0):
            self.tree.setCurrentItem(first)
        choose = ["A profile is for one camera and ISO: select the one to calibrate."]
        self.status.setText("\n".join(problems[:4] + choose * (len(groups) > 1)))
