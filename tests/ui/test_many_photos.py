import html
import os
import random
import subprocess
import sys

import numpy as np
import tifffile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QAbstractSpinBox, QComboBox, QLineEdit, QMessageBox, QSlider

import denoise_gui as dg
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.methods.registry import BUILT_IN
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.kit.messages import Answer
from denoise_gui.ui.saving.save_dialog import SaveDialog
from denoise_gui.ui.shell.main_window import MainWindow
from tools.systems import MARKUP

LEFT = Qt.MouseButton.LeftButton


def drag(qtbot, canvas, start, end):
    origin = QPoint(*canvas.view.origin)
    qtbot.mousePress(canvas, LEFT, pos=origin + QPoint(*start))
    qtbot.mouseMove(canvas, origin + QPoint(*end))
    qtbot.mouseRelease(canvas, LEFT, pos=origin + QPoint(*end))


def test_each_photo_keeps_its_settings_and_its_own_local_controls(
    window, several, settle, qtbot, answers
):
    strip, session = window.docks.panel("Photos").list, window.session
    tips = [window.cards.index(row).data(Qt.ItemDataRole.ToolTipRole) for row in range(3)]
    assert "not a JPEG" in tips[1]
    assert html.escape(MARKUP) in tips[2]
    window.brush.toggle.trigger()
    window.brush.kinds[None].trigger()
    drag(qtbot, window.canvas, (5, 5), (60, 60))
    session.change(Settings("median"))
    first = session.choices.settings
    assert first.local.flat == (5, 5, 60, 60)
    window.photos.same.trigger()
    for row, expected in ((2, Settings("median")), (0, first)):
        strip.pick(row)
        settle()
        assert session.choices.settings == expected
    answers.append(Answer.Cancel)
    assert not window.close()


def test_the_layout_is_remembered_and_can_be_reset(opened, qtbot, small, tmp_path):
    opened.docks.show("Luminance")
    opened.docks.all["Noise"].close()
    opened.close()
    again = MainWindow(PreferenceFile(tmp_path / "config/settings.json"))
    again.show()
    again.files.open([small])
    qtbot.waitUntil(lambda: again.session.document is not None)

    def shown():
        return [title for title, dock in again.docks.all.items() if not dock.isHidden()]

    assert shown() == ["Denoise", "Navigator", "Brush", "Compare", "Luminance"]
    again.docks.reset()
    assert shown() == ["Denoise", "Navigator", "Noise", "Brush", "Compare"]
    again.close()
    again.deleteLater()


def test_every_field_has_a_name_for_a_screen_reader(opened):
    for title in opened.docks.all:
        opened.docks.show(title)
    fields = [
        one
        for kind in (QAbstractSpinBox, QComboBox, QSlider, QLineEdit)
        for one in opened.findChildren(kind)
    ]
    assert [
        one
        for one in fields
        if not (one.accessibleName() or isinstance(one.parent(), QAbstractSpinBox))
    ] == []


def test_random_actions(window, several, settle, qtbot, small, noisy, tmp_path):
    dg.write(tmp_path / "grey.tif", dg.Photo(noisy[:7, :90, 0]))
    (several / "b.png").unlink()
    window.files.open([several, tmp_path / "grey.tif"])
    settle()
    chance = random.Random(int(os.environ.get("SEED", 5)))
    do, bench, canvas, panel = window.commands, window.workbench, window.canvas, window.parameters
    actions = [
        do.undo,
        do.redo,
        window.photos.next,
        window.photos.previous,
        window.photos.grid,
        window.photos.select_all,
        window.photos.remove,
        panel.histogram.show_clipping,
        do.cancel,
        do.fit,
        do.zoom_in,
        window.photos.same,
        *do.views.values(),
    ]
    actions += [bench.compare, bench.add, bench.remove, bench.use, bench.drop, window.brush.toggle]
    actions += [*window.brush.kinds.values(), *window.views.menu.actions()]
    actions += [dock.toggleViewAction() for dock in window.docks.all.values()]

    def place():
        return chance.randrange(-20, 200), chance.randrange(-20, 150)

    def slide():
        slider = chance.choice(
            [one.slider for one in panel.controls.values() if hasattr(one, "slider")]
        )
        slider.setValue(chance.randint(0, slider.maximum() // 2))

    moves = [
        *[lambda: chance.choice(actions).trigger()] * 6,
        slide,
        lambda: panel.method_box.setCurrentIndex(
            panel.method_box.findData(chance.choice(BUILT_IN))
        ),
        lambda: drag(qtbot, canvas, place(), place()),
        lambda: window.resize(chance.randrange(800, 1300), chance.randrange(600, 900)),
        lambda: (
            chance.random() < 0.3
            and bench.noise.isEnabled()
            and bench.add_noise(AddedNoise(5, 0.02))
        ),
        lambda: window.docks.show("Luminance").buttons["Line"].click(),
        lambda: chance.random() < 0.3 and window.docks.show("Sweep").run_button.click(),
    ]
    for _ in range(400):
        chance.choice(moves)()
        qtbot.wait(chance.choice([0, 0, 1, 20]))
    window.session.resume()
    settle()
    assert [box.text() for box in window.findChildren(QMessageBox)] == []
    assert not window.session.paused


def test_random_actions_under_the_workqueue_layer():
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        f"{__file__}::test_random_actions",
    ]
    environment = os.environ | {
        "NUMBA_THREADING_LAYER": "workqueue",
        "SEED": "6",
        "PYTEST_ADDOPTS": "",
    }
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_stepping_through_a_stack_and_saving_all_of_it(window, settle, tmp_path, rng):
    sigmas = np.array([2, 12])[:, None, None]
    pages = (128 + sigmas * rng.standard_normal((3, 2, 64, 64))).astype("u1")
    tifffile.imwrite(tmp_path / "s.tif", pages, imagej=True, metadata={"axes": "ZCYX"})
    window.files.open([tmp_path / "s.tif"])
    settle()
    window.session.change(Settings("gaussian"))
    window.centre.page_bar.sliders[0].setValue(2)
    window.centre.page_bar.next.trigger()
    settle()
    document = window.session.document
    assert np.array_equal(np.rint(document.photo.pixels * 255), pages[2, 1])
    assert (document.settings.name, window.centre.page_bar.next.isEnabled()) == ("gaussian", False)
    window.commands.save.trigger()
    window.findChild(SaveDialog).accept()
    settle()
    saved = tifffile.imread(tmp_path / "s-denoised.tif")
    assert saved.shape == pages.shape
    assert (saved.std(axis=(2, 3))[:, 1] < 6).all()


def test_the_noise_map_and_a_box_that_is_not_flat(window, settle, tmp_path, rng, qtbot):
    pixels = 0.5 + rng.standard_normal((192, 256)) * np.linspace(3, 18, 256) / 255
    pixels[96:] += 0.3
    dg.write(tmp_path / "a.png", dg.Photo(pixels, depth=8))
    window.files.open([tmp_path / "a.png"])
    settle()
    panel = window.docks.show("Noise")
    panel.against.setCurrentText("By place")
    image = panel.by_place.grab().toImage()
    left, right = (image.pixelColor(image.width() // 2 + x, image.height() // 2) for x in (-50, 20))
    assert left.lightness() < right.lightness()
    window.commands.actual.trigger()
    window.brush.kinds[None].trigger()
    for top, warned in ((10, False), (70, True)):
        drag(qtbot, window.canvas, (10, top), (70, top + 60))
        assert ("not flat" in window.statusBar().currentMessage()) == warned
