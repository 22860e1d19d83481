"""Choosing which groups of a photo's settings to copy."""

from PySide6.QtWidgets import QCheckBox, QDialog, QVBoxLayout, QWidget

from denoise_gui.methods.declaration import Group
from denoise_gui.settings.groups import CopiedSettings
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row

_FOR_RAW_ONLY = Group.LENS, Group.WHITE_BALANCE


class CopyDialog(QDialog):
    """A check box for each group, which starts as in `offered`. `copied` is the answer."""

    def __init__(self, parent: QWidget, name: str, offered: CopiedSettings) -> None:
        super().__init__(parent)
        self._offered = offered
        self.setWindowTitle("Copy settings")
        self.boxes = {group: QCheckBox(group.value) for group in Group}
        self.boxes[Group.NOISE].setText("Noise, with the method")
        self.copy_button = button("Copy", self.accept, "primary")
        self.copy_button.setDefault(True)
        column = QVBoxLayout(self)
        column.addWidget(label(f"From “{name}”:", wrap=True))
        for group, box in self.boxes.items():
            box.setEnabled(offered.from_raw or group not in _FOR_RAW_ONLY)
            box.setChecked(group in offered.groups)
            box.toggled.connect(lambda: self.copy_button.setEnabled(bool(self.copied.groups)))
            column.addWidget(box)
        column.addWidget(
            label("Each photo keeps its strokes, and its own measured noise.", "quiet")
        )
        column.addLayout(row(None, button("Cancel", self.reject), self.copy_button))

    @property
    def copied(self) -> CopiedSettings:
        groups = frozenset(group for group, box in self.boxes.items() if box.isChecked())
        return CopiedSettings(self._offered.settings, groups, self._offered.from_raw)
