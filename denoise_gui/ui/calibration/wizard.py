"""The calibration wizard: four pages over one group of shots."""

from PySide6.QtWidgets import QWidget, QWizard

from denoise_gui.noise.calibration.group import Group
from denoise_gui.ui.calibration.fit_page import FitPage
from denoise_gui.ui.calibration.patches_page import PatchesPage
from denoise_gui.ui.calibration.save_page import SavePage
from denoise_gui.ui.calibration.shots_page import ShotsPage


class CalibrationWizard(QWizard):
    """Accepted once a profile has been saved."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Calibrate a camera")
        self.setWizardStyle(QWizard.WizardStyle.ClassicStyle)
        self.setButtonText(QWizard.WizardButton.FinishButton, "Save")
        self.resize(940, 640)
        self.shots = ShotsPage()
        self.patches, self.fit, self.saving = (
            PatchesPage(self._group),
            FitPage(self._group),
            SavePage(self._group),
        )
        self._pages = self.shots, self.patches, self.fit, self.saving
        for number, page in enumerate(self._pages, 1):
            page.step.setText(f"Step {number} of {len(self._pages)}")
            self.addPage(page)
        for which in (QWizard.WizardButton.NextButton, QWizard.WizardButton.FinishButton):
            self.button(which).setProperty("role", "primary")
            self.style().polish(self.button(which))
        self.setButtonText(QWizard.WizardButton.NextButton, "&Next")
        self.setButtonText(QWizard.WizardButton.BackButton, "&Back")

    def _group(self) -> Group:
        assert self.shots.group is not None
        return self.shots.group

    def done(self, result: int) -> None:
        super().done(result)
        if not self.isVisible():
            for page in self._pages:
                page.worker.shut_down()
