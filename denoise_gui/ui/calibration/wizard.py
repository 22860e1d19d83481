"""The calibration wizard: four pages over one group of shots."""

from PySide6.QtWidgets import QWidget, QWizard

from denoise_gui.noise.calibration.group import Group
from denoise_gui.ui.calibration.fit_page import FitPage
from denoise_gui.ui.calibration.patches_page import PatchesPage
from denoise_gui.ui.calibration.save_page import SavePage
from denoise_gui.ui.calibration.shots_page import ShotsPage


class CalibrationWizard(QWizard):
    """Leads from a camera's shots to its noise profile. It is accepted once that is saved."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Calibrate a camera")
        self.setWizardStyle(QWizard.WizardStyle.ClassicStyle)
        self.setButtonText(QWizard.WizardButton.FinishButton, "Save")
        self.resize(940, 640)
        self.shots = ShotsPage()
        self.patches = PatchesPage(self._chosen_group)
        self.fit = FitPage(self._chosen_group)
        self.saving = SavePage(self._chosen_group)
        self._pages = self.shots, self.patches, self.fit, self.saving
        for number, page in enumerate(self._pages, 1):
            page.step.setText(f"Step {number} of {len(self._pages)}")
            self.addPage(page)
        for forward_button in (QWizard.WizardButton.NextButton, QWizard.WizardButton.FinishButton):
            self.button(forward_button).setProperty("role", "primary")
            self.style().polish(self.button(forward_button))
        self.setButtonText(QWizard.WizardButton.NextButton, "&Next")
        self.setButtonText(QWizard.WizardButton.BackButton, "&Back")

    def _chosen_group(self) -> Group:
        assert self.shots.group is not None
        return self.shots.group

    def done(self, result: int) -> None:
        super().done(result)
        if not self.isVisible():
            for page in self._pages:
                page.worker.shut_down()
