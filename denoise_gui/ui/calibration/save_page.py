"""Step 4: before and after, and saving the profile."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QGridLayout, QLineEdit, QSizePolicy

from denoise_gui._base.planes import Bytes
from denoise_gui._base.stored import StoredError
from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.ui.calibration import pictures
from denoise_gui.ui.calibration.page import Page
from denoise_gui.ui.kit import messages, widgets
from denoise_gui.ui.kit.theme import label


class SavePage(Page):
    """The page that tries the profile on a dark patch, and adds it to the library on Save.

    `chosen_group` returns the shots being calibrated.
    """

    def __init__(self, chosen_group: Callable[[], Group]) -> None:
        super().__init__(
            "Try it and save",
            "RAW files from this camera at this ISO will use the profile from now on, and those at "
            "an ISO between two profiles a blend. For TIFF or PNG, choose it in the Noise panel.",
        )
        self._chosen_group = chosen_group
        self.name = QLineEdit()
        self.name.textChanged.connect(lambda: self.completeChanged.emit())
        self.panes = label(), label()
        grid = QGridLayout()
        form = QFormLayout()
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
        """Return the profile that the group's patches give, under the typed name."""
        group = self._chosen_group()
        outcome = group.outcome()
        assert outcome is not None
        return group.profile(outcome, self.name.text().strip())

    def initializePage(self) -> None:
        self.name.setText(str(self._chosen_group().camera))
        for pane in self.panes:
            pane.setText("Denoising…")
        by_brightness = sorted(self._chosen_group().usable, key=lambda patch: patch.means.mean())
        patch = by_brightness[len(by_brightness) // 3]
        profile = self._profile()
        self.in_background(lambda: pictures.before_and_after(patch, profile), self._show)

    def _show(self, before_and_after: list[Bytes]) -> None:
        for pane, picture in zip(self.panes, before_and_after, strict=True):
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
