"""Other programs' results, the user's models, the blind test, texture and the report."""

import numpy as np
import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox
from scipy.ndimage import gaussian_filter

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.panes import OthersResult
from denoise_gui.metrics import psnr
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.comparing import workbench
from denoise_gui.ui.comparing.blind_dialog import BlindDialog
from denoise_gui.ui.panels.method_box import ADD_A_MODEL
from tools.synthetic.onnx_models import convolution
from tools.synthetic.raw import write_dng
from tools.systems import MARKUP


@pytest.fixture
def add_result(window, settle, monkeypatch, tmp_path):
    def add(pixels):
        dg.write(path := tmp_path / f"{MARKUP}theirs.tif", dg.Photo(pixels))
        monkeypatch.setattr(workbench, "ask_for_photos", lambda *_: [path])
        window.workbench.others.trigger()
        settle()
        return window.session.choices.edited

    return add


def test_anothers_result_is_a_pane_with_scores_and_stays_with_its_photo(
    window, open_photo, settle, add_result, scene, small, tmp_path, monkeypatch
):
    open_photo(dg.Photo(scene), Settings("median"))
    window.workbench.add_noise(AddedNoise(sigma=10))
    settle()
    theirs = (scene + window.session.document.photo.pixels).clip(0, 2) / 2
    pane = add_result(theirs[30:, :350])
    assert [cell.title for cell in window.canvas.cells][2] == f"{MARKUP}theirs.tif"
    assert "placed at x 0, y 30" in window.parameters.summary.text()
    scores = window.docks.show("Scores")
    settle()
    assert scores.rows[2][1]["psnr"] == pytest.approx(
        psnr(theirs[30:, :350], scene[30:, :350]), abs=0.01
    )
    assert "350 × 270 px" in scores.hint.text()
    luminance = window.docks.show("Luminance")
    settle()
    assert luminance.legend.names == ["Original", "Median", pane.name, "Reference"]
    assert len(luminance.plot.listDataItems()) == 4
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "r.html"), ""))
    window.workbench.report.trigger()
    settle()
    assert f"{scores.rows[2][1]['psnr']:.2f}" in (tmp_path / "r.html").read_text("utf-8")
    window.files.add([small])
    window.shoot.go_to(window.shoot.shots[-1])
    settle()
    assert not any(isinstance(pane, OthersResult) for pane in window.session.choices.shown)


def test_on_raw_it_is_developed_as_ours_is(window, open_photo, add_result, scene, tmp_path):
    write_dng(tmp_path / "a.dng", to_linear(scene) * 0.8, curve=(3e-4, 1e-6))
    photo = dg.read(tmp_path / "a.dng")
    open_photo(photo, Settings.checked("median", {"exposure": -1, "temperature": 30}))
    pane = add_result(photo.pixels[6:-4, 10:] ** 0.8)
    ours, theirs = (window.session.document.picture_of(p).raster() for p in ("original", pane))
    # Their file has lost what noise lay outside sRGB's gamut, so single pixels differ.
    blurred = (
        gaussian_filter(picture.pixels(pane.covered), (2, 2, 0)) for picture in (ours, theirs)
    )
    assert psnr(*blurred) > 46


def test_a_model_is_added_by_name_and_a_bad_file_changes_nothing(
    opened, settle, monkeypatch, tmp_path
):
    box, session = opened.parameters.method_box, opened.session

    def add(path):
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        box.setCurrentIndex(box.findData(ADD_A_MODEL))
        settle()

    (tmp_path / "bad.onnx").write_text("no model")
    add(tmp_path / "bad.onnx")
    assert "bad.onnx: it is no ONNX file" in opened.findChild(QMessageBox).text()
    opened.findChild(QMessageBox).close()
    assert (box.currentData(), box.findText("bad")) == ("auto", -1)
    add(file := convolution(tmp_path / f"{MARKUP}soft.onnx"))
    assert box.currentText() == f"{MARKUP}soft"
    expected = dg.denoise(session.document.photo, "model", file=file).pixels
    assert np.array_equal(session.result.pixels(), expected)
    box.setCurrentIndex(box.findData("median"))
    box.setCurrentIndex(box.findText(f"{MARKUP}soft"))
    settle()
    opened.parameters.controls["strength"].field.setValue(0.5)
    opened.parameters.reset.click()
    assert session.choices.settings == Settings.checked("model", {"file": file})
    opened.parameters.controls["file"].removal_wanted.emit()
    assert (box.currentData(), box.findText(f"{MARKUP}soft"), file.exists()) == ("auto", -1, True)


def test_a_blind_test_names_nothing_until_the_pick(opened, settle):
    methods = Settings("median"), Settings("gaussian"), Settings("bilateral")
    opened.session.choose(opened.session.choices.with_grid(("original", *methods)))
    settle()
    opened.workbench.blind.trigger()
    dialog = opened.findChild(BlindDialog)
    assert [cell.title for cell in dialog.canvas.cells] == ["A", "B", "C"]
    assert len({cell.colour for cell in dialog.canvas.cells}) == 1
    assert not dialog.use.isEnabled()
    gaussian = opened.session.document.layer_of(methods[1], opened.session.view)
    place = [cell.layer for cell in dialog.canvas.cells].index(gaussian)
    dialog.canvas.cell_clicked.emit(place)
    dialog.pick.click()
    assert dialog.canvas.cells[place].title == f"{'ABC'[place]}: {methods[1]}"
    dialog.use.click()
    assert opened.session.choices.shown == ("original", methods[1])


def test_the_dead_leaves_chart_plots_each_panes_texture(window, settle):
    window.workbench.chart.trigger()
    settle()
    panel = window.docks.panel("Texture")
    settle()
    curves = {getattr(entry.pane, "name", entry.pane): spectra for entry, spectra in panel.curves}
    assert curves["original"].mtf == pytest.approx(1, abs=0.06)
    assert curves["auto"].mtf[8] > curves["gaussian"].mtf[8]
    assert curves["auto"].noise.mean() < curves["original"].noise.mean() / 1.5
    assert len(panel.mtf.listDataItems()) == len(panel.legend.names) == 5
    assert len(panel.as_csv().splitlines()) == 1 + 5 * 25
