"""Step 4: before and after, and saving the profile."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QGridLayout, QLineEdit, QSizePolicy

from denoise_gui._base.stored import StoredError
from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.ui.calibration import pictures
from denoise_gui.ui.calibration.page import Page
from denoise_gui.ui.kit import messages, widgets
from denoise_gui.ui.kit.theme import label


class SavePage(Page):
    def __init__(self, chosen: Callable[[], Group]) -> None:
        super().__init__(
            "Try it and save",
            "RAW files from this camera at this ISO will use the profile from now on, and those at "
            "an ISO between two profiles a blend. For TIFF or PNG, choose it in the Noise panel.",
        )
        self._chosen = chosen
        self.name = QLineEdit()
        self.name.textChanged.connect(lambda: self.completeChanged.emit())
        self.panes = label(), label()
        grid, form = QGridLayout(), QFormLayout()
        for column, (title, pane) in enumerate(zip(("Before", "After"), self.panes, strict=True)):
            pane.setAlignment(Qt.AlignmentFlag.AlignCenter)
            pane.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            grid.addWidget(label(title), 0, column, Qt.AlignmentFlag.AlignCenter)
            grid.addWidget(pane, 1, column)
        grid.setRowStretch(1, 1)
        form.addRow("&Name", self.name)
        self.column.addLayout(grid, 1)
        self.column.addLayout(form)

    def _profile(self) -> Profile:
        group = self._chosen()
        outcome = group.outcome()
        assert outcome is not None
        return group.profile(outcome, self.name.text().strip())

    def initializePage(self) -> None:
        self.name.setText(str(self._chosen().camera))
        for pane in self.panes:
            pane.setText("Denoising…")
        by_brightness = sorted(self._chosen().usable, key=lambda patch: patch.means.mean())
        patch, profile = by_brightness[len(by_brightness) // 3], self._profile()
        self.in_background(lambda: pictures.before_and_after(patch, profile), self._show)

    def _show(self, pair: list[Any]) -> None:
        for pane, picture in zip(self.panes, pair, strict=True):
            pane.setPixmap(widgets.pixmap(picture))

    def isComplete(self) -> bool:
        return bool(self.name.text().strip())

    def validatePage(self) -> bool:
        try:
            Library().add(self._profile())
        except StoredError as error:
            messages.tell(self, str(error))
            return False
        return True
