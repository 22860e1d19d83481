import csv
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QPushButton

import denoise_gui as dg
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.experiments import experiments
from denoise_gui.comparison.views import KINDS
from denoise_gui.methods.registry import METHODS
from denoise_gui.metrics import psnr
from denoise_gui.photo.samples import dithered
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.comparing.noise_dialog import NoiseDialog
from denoise_gui.ui.designer.window import DesignerWindow
from denoise_gui.ui.saving.save_dialog import SaveDialog
from tools.systems import MARKUP

LEFT = Qt.MouseButton.LeftButton
LUMA = 255 * np.array([0.2126, 0.7152, 0.0722])


@pytest.fixture
def grid(opened, settle):
    opened.workbench.add_noise(AddedNoise(sigma=10))
    settle()
    opened.session.choose(
        opened.session.choices.with_grid(
            ("original", "reference", Settings("median"), Settings("gaussian"))
        )
    )
    settle()
    return opened


def at(window, pane, x, y):
    canvas = window.canvas
    return canvas.corner(pane) + QPoint(*canvas.view.origin) + QPoint(x, y)


def shown_in(window, pane):
    image, corner = window.canvas.grab().toImage(), at(window, pane, 0, 40)
    pixels = np.frombuffer(image.constBits(), "u1").reshape(image.height(), -1, 4)[..., 2::-1]
    return pixels[corner.y() : corner.y() + 60, corner.x() + 10 : corner.x() + 150].copy()


def export(panel, path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    next(one for one in panel.findChildren(QPushButton) if one.text() == "Export…").click()
    return path.read_bytes()


def test_changing_a_pane_recomputes_that_pane_only(grid, qtbot, settle, gate):
    gate.set()
    qtbot.mouseClick(grid.canvas, LEFT, pos=at(grid, 2, 50, 50))
    assert grid.parameters.method_box.currentData() == "median"
    grid.parameters.controls["radius"].field.setValue(3)
    settle()
    assert len(gate.tiles) == 1
    grid.workbench.use.trigger()
    settle()
    assert (len(gate.tiles), grid.canvas.cells) == (1, [])
    assert np.array_equal(
        grid.session.result.pixels(),
        dg.denoise(grid.session.document.photo, "median", radius=3).pixels,
    )
    grid.commands.undo.trigger()
    assert len(grid.canvas.cells) == 4


def test_two_to_six_panes(opened, settle):
    bench = opened.workbench
    bench.compare.trigger()
    for action, count in ((bench.add, 6), (bench.remove, 2)):
        for _ in range(6):
            action.trigger()
        assert len(opened.canvas.cells) == count
    bench.suggest.trigger()
    settle()
    assert len({cell.colour for cell in opened.canvas.cells}) == 6
    opened.commands.views["wipe"].trigger()
    assert not opened.canvas.cells


def test_all_panes_have_the_same_levels_in_every_view(grid, settle):
    document = grid.session.document
    grid.canvas.point_at(None)
    pixels = [document.picture_of(pane).raster().pixels() for pane in document.choices.shown]
    for kind, mapping in (
        ("result", lambda x: x),
        ("error", lambda x: 0.5 + 4 * (x - document.truth)),
    ):
        grid.views.choose(kind)
        settle()
        for pane, one in enumerate(pixels):
            assert np.array_equal(shown_in(grid, pane), dithered(mapping(one))[40:100, 10:150])
    seen = set()
    for kind in KINDS:
        grid.views.choose(kind)
        settle()
        seen.add(shown_in(grid, 2).tobytes())
    assert len(seen) == len(KINDS)


def test_the_profile_is_the_pixels_under_the_line(grid, qtbot, settle, tmp_path, monkeypatch):
    panel, document = grid.docks.show("Luminance"), grid.session.document
    settle()
    panel.buttons["Line"].click()
    qtbot.mousePress(grid.canvas, LEFT, pos=at(grid, 1, 10, 30))
    qtbot.mouseMove(grid.canvas, at(grid, 1, 70, 90))  # live, before the release
    steps = np.arange(61)
    for curve, pane in zip(panel.plot.listDataItems(), document.choices.shown, strict=True):
        assert curve.yData == pytest.approx(
            document.picture_of(pane).raster().pixels()[30 + steps, 10 + steps] @ LUMA, abs=1e-3
        )
    qtbot.mouseRelease(grid.canvas, LEFT, pos=at(grid, 1, 70, 90))
    settle()
    panel.plot.scene().sigMouseMoved.emit(panel.plot.getViewBox().mapViewToScene(QPointF(20, 100)))
    assert panel.marked() == (30.5, 50.5)
    assert [curve.yData.sum() for curve in panel.histogram.listDataItems()] == [120 * 160] * 4
    rows = list(
        csv.reader(io.StringIO(export(panel, tmp_path / "p.csv", monkeypatch).decode("utf-8-sig")))
    )
    assert rows[0][:4] == ["x", "y", "Original", "Reference"]
    assert float(rows[1][3]) == pytest.approx(document.truth[30, 10] @ LUMA, abs=1e-3)
    assert "luminance" in "".join(
        ElementTree.fromstring(export(panel, tmp_path / "p.svg", monkeypatch)).itertext()
    )
    figure = Image.open(io.BytesIO(export(panel, tmp_path / "p.png", monkeypatch)))
    assert (figure.size, np.median(figure)) == ((1800, 1200), 255)
    assert np.std(figure) > 5
    grid.commands.views["wipe"].trigger()
    panel.buttons["Column"].click()
    qtbot.mouseClick(grid.canvas, LEFT, pos=at(grid, 0, 5, 50))
    assert panel.curves[0][1] == pytest.approx(document.photo.pixels[:, 5] @ LUMA, abs=1e-3)


def test_the_table_scores_sorts_and_exports(grid, settle, tmp_path, monkeypatch):
    panel, document = grid.docks.show("Scores"), grid.session.document
    settle()
    median = document.picture_of(Settings("median")).raster().pixels()
    assert panel.rows[2][1]["psnr"] == psnr(median, document.truth)
    panel.table.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    best_first = [title for title, found in sorted(panel.rows, key=lambda row: -row[1]["psnr"])]
    assert [panel.table.topLevelItem(i).text(0) for i in range(4)] == best_first
    grid.canvas.set_view(grid.canvas.view.zoomed(8))
    panel.scope.setCurrentIndex(1)
    settle()
    part = grid.canvas.view.visible.slices
    assert panel.rows[2][1]["psnr"] == psnr(median[part], document.truth[part])
    assert f"{grid.canvas.view.visible.width} × " in panel.hint.text()
    assert f"Median,{panel.rows[2][1]['psnr']}".encode() in export(
        panel, tmp_path / "t.csv", monkeypatch
    )


def test_a_sweep_finds_the_best_value(grid, settle, tmp_path, monkeypatch):
    panel = grid.docks.show("Sweep")
    settle()
    panel.run_button.click()
    settle()
    assert len(panel.points) == 2 * 7
    titles = ["Median", "Gaussian blur"]
    assert [panel.legend.item(row).text() for row in range(panel.legend.count())] == titles
    drawn = "".join(
        ElementTree.fromstring(export(panel, tmp_path / "s.svg", monkeypatch)).itertext()
    )
    assert all(title in drawn for title in titles)
    panel.against.setCurrentIndex(panel.against.findData("sigma_space"))
    panel.run_button.click()
    settle()
    panel.best_button.click()
    settle()
    document = grid.session.document
    assert psnr(
        document.picture_of(document.choices.edited).raster().pixels(), document.truth
    ) == max(point[2] for point in panel.points)


def test_the_contact_sheet_never_replaces_an_original(grid, small, tmp_path, monkeypatch):
    before = small.read_bytes()
    for path in (tmp_path / "sheet", small):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, path=path: (str(path), ""))
        grid.workbench.sheet.trigger()
    assert "never overwritten" in grid.findChild(QMessageBox).text()
    assert small.read_bytes() == before
    sheet = np.asarray(Image.open(tmp_path / "sheet.png"))[..., :3]
    assert dithered(grid.session.document.truth)[60].tobytes() in sheet.tobytes()


def test_references_come_and_go(opened, settle, small, wide, monkeypatch):
    for path in (wide, small):
        monkeypatch.setattr(
            QFileDialog, "getOpenFileNames", lambda *_, path=path, **__: ([str(path)], "")
        )
        opened.workbench.load.trigger()
        settle()
    assert "wide.png as the reference: it is 3200 × 100" in opened.findChild(QMessageBox).text()
    assert "small.png" in opened.status.reference.text()
    assert opened.docks.panel("Scores").isVisible()
    opened.workbench.noise.trigger()
    opened.findChild(NoiseDialog).accept()
    settle()
    document = opened.session.document
    assert np.std(document.photo.pixels - document.truth) * 255 == pytest.approx(20, rel=0.02)
    opened.workbench.drop.trigger()
    settle()
    assert opened.session.document.truth is None
    assert np.array_equal(opened.session.document.photo.pixels, dg.read(small).pixels)


@pytest.mark.parametrize("index", range(len(experiments())))
def test_each_experiment_runs(opened, settle, index, monkeypatch):
    monkeypatch.setattr("denoise_gui.comparison.sweeps.by_noise.__defaults__", ((20,),))
    experiment = experiments()[index]
    opened.workbench.run(experiment, on_open_photo=index % 2 == 0)
    settle()
    assert len(opened.canvas.cells) == len(experiment.panes)
    assert not opened.session.paused
    assert opened.docks.panel(experiment.panel).isVisible()
    assert opened.findChild(QMessageBox) is None


@pytest.mark.parametrize("name", [one.name for one in METHODS.values() if one.group == "Wavelets"])
def test_sub_bands_before_and_after(opened, settle, name):
    opened.session.change(Settings(name))
    panel = opened.docks.show("Sub-bands")
    settle()
    names = [name for name, *_ in panel.sheet.bands]
    assert names[:2] == ["14°", "37°"] if name == "contourlet" else len(names) >= 3
    assert all(before.toImage() != after.toImage() for _, before, after in panel.sheet.bands)


def test_a_preset_is_saved_in_the_window_and_used_elsewhere(opened, settle, monkeypatch):
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("R&D", True))
    settings, menu = Settings.checked("median", {"radius": 2}), opened.parameters.presets.menu()
    opened.session.change(settings)
    menu.fill()
    menu.actions()[-1].trigger()
    opened.commands.undo.trigger()
    menu.fill()
    assert menu.actions()[0].text() == "R&&D"
    menu.actions()[0].trigger()
    settle()
    assert np.array_equal(
        opened.session.result.pixels(),
        dg.denoise(opened.session.document.photo, preset="R&D").pixels,
    )


def test_the_designer(opened, qtbot, settle, tmp_path, monkeypatch):
    opened.commands.design.trigger()
    designer = opened.findChild(DesignerWindow)
    designer.step_button.click()
    settle()
    assert len(designer.convergence.curve.yData) == 2
    designer.run_button.click()
    qtbot.waitUntil(lambda: len(designer.convergence.curve.yData) > 10)
    designer.run_button.click()
    settle()
    assert designer.run_button.isEnabled()
    designer.run_button.click()
    settle()
    assert designer.design.history == dg.gwm.design("laplacian").history
    assert designer.convergence.best.yData == [designer.design.mse]
    target, path = designer.target(), str(tmp_path / "d.json")
    for dialog in ("getSaveFileName", "getOpenFileName"):
        monkeypatch.setattr(QFileDialog, dialog, lambda *_: (path, ""))
    designer.save_button.click()
    designer.editor.text.setPlainText("1 2\n3")
    assert "Row 2 has 1" in designer.editor.problem.text()
    assert not designer.run_button.isEnabled()
    next(one for one in designer.findChildren(QPushButton) if one.text() == "Load…").click()
    settle()
    designer.use_button.click()
    settle()
    assert dict(opened.session.choices.settings.changes)["kernel"] == target
    assert opened.canvas.after.compose(opened.canvas.view.visible, 0)[
        ..., 1
    ].mean() == pytest.approx(128, abs=6)


def test_a_typed_or_loaded_kernel_keeps_the_photos_brightness(
    opened, settle, tmp_path, monkeypatch
):
    def brightness():
        settle()
        return opened.session.result.pixels().mean()

    expected = pytest.approx(opened.session.document.photo.pixels.mean(), abs=0.01)
    opened.commands.design.trigger()
    designer = opened.findChild(DesignerWindow)
    designer.editor.text.setPlainText("1 2 1 / 2 4 2 / 1 2 1")
    settle()
    designer.use_button.click()
    assert brightness() == expected
    assert not opened.parameters.controls["radius"].isEnabled()
    assert "own window" in opened.parameters.controls["radius"].toolTip()
    (tmp_path / "k.csv").write_text("My blur,,\n1,2,1\n2,4,2\n1,2,1")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "k.csv"), ""))
    opened.parameters.controls["kernel"].button.menu().actions()[-2].trigger()
    assert "kernel k" in str(opened.session.choices.settings)
    assert brightness() == expected


def test_a_change_in_the_grid_is_kept_saved_and_carried_on(window, several, settle):
    session, canvas = window.session, window.canvas
    window.workbench.compare.trigger()
    window.parameters.controls["strength"].field.setValue(0.5)
    window.workbench.leave()
    assert session.choices.settings == Settings.checked("auto", {"strength": 0.5})
    window.parameters.controls["strength"].field.setValue(0.7)
    window.workbench.compare.trigger()
    assert canvas.cells[1].title == "Result: Automatic, strength 70%"
    window.shoot.go_to(window.shoot.shots[2])
    settle()
    assert (len(canvas.cells), canvas.cells[1].title) == (4, "Result: Automatic")
    canvas.cell_clicked.emit(2)
    window.commands.save.trigger()
    window.findChild(SaveDialog).accept()
    settle()
    expected = dithered(dg.denoise(session.document.photo, session.choices.edited.name).pixels)
    assert np.array_equal(dithered(dg.read(several / f"c {MARKUP}-denoised.png").pixels), expected)
