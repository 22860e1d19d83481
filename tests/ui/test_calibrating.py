import threading

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QFileDialog, QWizard

import denoise_gui as dg
from denoise_gui.editing import session
from denoise_gui.editing.shoot import photo_file
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.calibration.manager import ProfileManager
from denoise_gui.ui.calibration.wizard import CalibrationWizard
from denoise_gui.ui.kit import messages
from denoise_gui.ui.saving.save_dialog import SaveDialog
from denoise_gui.ui.shell.main_window import MainWindow
from tools.synthetic.raw import chart, write_dng

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


@pytest.fixture
def shot(tmp_path):
    write_dng(tmp_path / "chart.dng", chart(), curve=(1e-3, 4e-6))
    return tmp_path / "chart.dng"


def test_the_wizard_makes_a_profile_that_matches_after_a_restart(window, qtbot, shot, tmp_path):
    def idle(page):
        qtbot.waitUntil(lambda: not page.worker.busy, timeout=120_000)

    window.commands.calibrate.trigger()
    wizard = window.findChild(CalibrationWizard)
    forward = wizard.button(QWizard.WizardButton.NextButton)
    assert not forward.isEnabled()
    wizard.shots.add([shot, tmp_path / "gone.dng"])
    idle(wizard.shots)
    assert "gone.dng" in wizard.shots.status.text()
    forward.click()

    idle(wizard.patches)
    view, group = wizard.patches.view, wizard.shots.group
    count = len(group.patches)
    flat, textured = (
        view.transform().map(QPointF(*at)).toPoint() for at in ((200, 200), (100, 500))
    )
    qtbot.mousePress(view, LEFT, pos=flat)
    qtbot.mouseMove(view, textured)
    qtbot.mouseRelease(view, LEFT, pos=textured)
    assert (len(group.patches), group.patches[-1].fault) == (count + 1, "textured")
    qtbot.mouseClick(view, RIGHT, pos=textured)
    assert len(group.patches) == count
    forward.click()

    points = next(
        item for item in wizard.fit.main.plotItem.items if isinstance(item, pg.ScatterPlotItem)
    )
    points.sigClicked.emit(points, points.points()[:1], None)
    assert not wizard.fit.close_up.pixmap().isNull()
    wizard.fit.remove.click()
    assert len(group.patches) == count - 1
    forward.click()

    idle(wizard.saving)
    before, after = (pane.pixmap().toImage() for pane in wizard.saving.panes)
    assert before.size() == after.size()
    assert before != after
    wizard.saving.name.setText("My <camera>")
    wizard.button(QWizard.WizardButton.FinishButton).click()
    assert Library().find("My <camera>").curve.slope == pytest.approx(1e-3, rel=0.03)

    again = MainWindow(PreferenceFile(tmp_path / "other.json"))
    again.files.open([shot])
    qtbot.waitUntil(
        lambda: "My <camera>" in again.docks.panel("Noise").origin.text(), timeout=60_000
    )
    again.close()
    again.deleteLater()


def test_the_manager(window, tmp_path, monkeypatch):
    exported = str(tmp_path / "out.json")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (exported, ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([exported], ""))
    monkeypatch.setattr(messages, "confirm", lambda *_: True)
    window.commands.profiles.trigger()
    manager = window.findChild(ProfileManager)
    assert not manager.buttons["Delete"].isEnabled()  # the built-in one
    manager.buttons["Export…"].click()
    manager.buttons["Import…"].click()
    own, built_in = Library().profiles
    assert own == built_in
    manager.buttons["Delete"].click()
    assert manager.table.topLevelItemCount() == len(Library().profiles) == 1


def test_a_raw_photo_shows_its_preview_then_takes_exposure_and_saves_a_dng(
    window, qtbot, settle, shot, monkeypatch
):
    decoded = threading.Event()
    monkeypatch.setattr(session, "read_preview", lambda _: np.full((8, 12, 3), 200, "u1"))
    monkeypatch.setattr(photo_file, "read", lambda path: (decoded.wait(60), dg.read(path))[1])
    window.files.open([shot])
    placeholder = window.centre.placeholder
    qtbot.waitUntil(lambda: placeholder.picture.width() == 12)
    assert placeholder.isVisible()
    assert placeholder.grab().toImage().pixelColor(placeholder.rect().center()).red() == 200
    decoded.set()
    settle()
    assert window.canvas.view.photo == (1000, 800)
    assert "the photo itself" in window.docks.panel("Noise").origin.text()
    exposure, unexposed = window.parameters.controls["exposure"], window.canvas.before
    assert exposure.isVisible()
    exposure.field.setValue(1)
    settle()
    area = window.canvas.view.visible
    assert window.canvas.before.compose(area, 0).mean() > unexposed.compose(area, 0).mean() + 10
    window.commands.save.trigger()
    dialog = window.findChild(SaveDialog)
    dialog.format_box.setCurrentText("DNG")
    dialog.accept()
    settle()
    assert dg.read(shot.with_name("chart-denoised.dng")).raw.working.counts.ndim == 3
