import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QFileDialog

import denoise_gui as dg
from denoise_gui.batches.destinations import REFUSE
from denoise_gui.editing.exporting.job import Export
from denoise_gui.metrics import psnr
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.photo.raw.sensor import Camera
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.calibration.wizard import CalibrationWizard
from denoise_gui.ui.comparing.folder_dialog import FolderDialog
from denoise_gui.ui.saving import reports
from tools.synthetic.sensor import Sensor

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def counts(window, settle, scene, rng, tmp_path):
    """An open frame of 12 bits in 16."""
    counts = np.rint(100 + 3000 * scene[:120, :160, 1] + rng.normal(0, 30, (120, 160))).astype("u2")
    dg.write(tmp_path / "frame.png", dg.Photo(counts))
    window.files.open([tmp_path / "frame.png"])
    settle()
    return counts


def test_display_levels_change_no_saved_pixel(window, counts, settle, on_screen, tmp_path):
    levels = window.parameters.levels
    assert np.median(on_screen()[0]) > 40
    levels.whole.trigger()
    assert np.median(on_screen()[0]) < 12
    levels.first.setValue(1000)
    levels.second.setValue(3000)
    window.canvas.set_mode("result")
    window.canvas.hold_original(True)
    assert on_screen()[0][50:, :, 0] == pytest.approx(
        (counts[50:].clip(1000, 3000) - 1000) / 2000 * 255, abs=1.01
    )
    levels.automatic.trigger()
    window.session.change(Settings.checked("auto", {"strength": 0}))
    for depth in (16, 8):
        export, shot, path = Export(REFUSE), window.shoot.current, tmp_path / f"{depth}.png"
        export.add(shot, path, Encoding(depth), shot.settings)
        window.queue.add(export)
        settle()
        assert dg.read(path).pixels == pytest.approx(counts / 65535, abs=1 / (2**depth - 1))


def test_values_under_the_pointer_and_in_a_box(window, counts, settle, qtbot):
    panel, canvas = window.docks.show("Values"), window.canvas
    settle()
    origin = QPoint(*canvas.view.origin)
    panel.draw.trigger()
    qtbot.mousePress(canvas, LEFT, pos=origin + QPoint(10, 20))
    qtbot.mouseMove(canvas, origin + QPoint(50, 45))
    qtbot.mouseRelease(canvas, LEFT, pos=origin + QPoint(50, 45))
    settle()
    result = window.session.result.pixels() * 65535.0
    for row, values in enumerate((counts, result)):
        shown, box = panel.table.topLevelItem(row), values[20:45, 10:50].astype(float)
        expected = values[45, 50], box.mean(), box.std(ddof=1)
        assert [float(shown.text(column)) for column in (1, 2, 3)] == pytest.approx(
            expected, abs=0.011
        )
    qtbot.waitUntil(
        lambda: window.status.values.text().startswith(f"x 50, y 45:  {counts[45, 50]}  →")
    )


def test_a_profile_for_one_frame_is_chosen_undone_and_remembered(
    window, counts, settle, restart, tmp_path
):
    Library().add(
        Profile("<b>", Camera(), NoiseCurve(0, (36 / 4095) ** 2), levels=(0, 4095 / 65535))
    )
    window.session.profiles_changed()
    panel = window.docks.show("Noise")
    assert not panel.source.model().item(panel.source.count() - 1).isEnabled()  # one for RAW
    panel.source.setCurrentText("<b>")
    panel.source.activated.emit(panel.source.currentIndex())
    for step, by_profile in ((0, True), (-1, False), (1, True)):
        if step:
            window.shoot.undo(step)
        settle()
        assert (
            (panel.luma.text() == "Luminance 36 units")
            == ("<b>" in panel.origin.text())
            == by_profile
        )
    window.shoot.edits.write_all()
    again = restart(tmp_path / "frame.png")
    assert again.session.document.noise.sigma * 257 == pytest.approx(36)


def test_a_folder_of_pairs(opened, settle, tmp_path, scene, noisy, monkeypatch):
    (folder := tmp_path / "pairs").mkdir()
    parts = np.s_[:40, :50], np.s_[100:150, 200:240]
    for name, part in zip("ab", parts, strict=True):
        for word, pixels in (("real", noisy), ("mean", scene)):
            dg.write(folder / f"={name}_{word}.tif", dg.Photo(pixels[part], depth=32))
    dg.write(folder / "c_real.tif", dg.Photo(noisy[:9, :9]))
    opened.session.change(Settings("median"))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    opened.workbench.folder.trigger()
    dialog = opened.findChild(FolderDialog)
    dialog._choose()
    settle()
    due = np.mean([psnr(dg.denoise(noisy[part], "median"), scene[part]) for part in parts])
    assert [dialog.table.topLevelItem(0).text(n) for n in (0, 2)] == ["Mean of 2", f"{due:.2f}"]
    assert "c_real.tif has no reference" in dialog.status.text()
    rows = list(csv.reader(dialog.as_csv().decode("utf-8-sig").splitlines()))
    assert (len(rows), rows[-1][0]) == (7, "'=b_real.tif")


def test_a_sweep_over_a_range_of_ones_own(opened, settle):
    opened.session.change(Settings("median"))
    panel = opened.docks.show("Sweep")
    settle()
    for field, value in ((panel.range.first, 2), (panel.range.last, 8), (panel.range.count, 4)):
        field.setValue(value)
    panel.run_button.click()
    settle()
    assert [point[1] for point in panel.points] == [2, 4, 6, 8]


@pytest.mark.parametrize("levels", [(0,), (0, 0.1, 0.5, 1.3)])
def test_the_wizard_finds_the_levels_and_reports(window, settle, tmp_path, monkeypatch, levels):
    (folder := tmp_path / "shots").mkdir()
    for number, shot in enumerate(Sensor().shots(0, levels)):
        dg.write(folder / f"{'dark' if number < 2 else 'lit'}-{number}.png", dg.Photo(shot))
    window.commands.calibrate.trigger()
    wizard, is_whole = window.findChild(CalibrationWizard), len(levels) > 1
    wizard.shots.add([folder])
    settle()
    assert ("white at 4095" in wizard.shots.tree.topLevelItem(0).text(1)) == is_whole
    for _ in range(2):
        wizard.next()
        settle()
    assert wizard.fit.isComplete() == is_whole
    assert (
        wizard.fit.report.table.topLevelItem(0)
        .text(2)
        .startswith(("0.40", "0.39") if is_whole else "–")
    )
    monkeypatch.setattr(reports, "ask_for_path", lambda *_: tmp_path / "report.html")
    wizard.fit.report.camera.setText("My <camera>")
    wizard.fit.report.export.click()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<h1>My &lt;camera&gt;</h1>" in page
    assert f"made on {wizard.fit.report.date.text()}." in page
    assert ("For the missing" in page) != is_whole
