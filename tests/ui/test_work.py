"""Opening, adjusting, cancelling, saving and closing."""

import threading

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QThread, QUrl
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox

import denoise_gui as dg
from denoise_gui.editing import session
from denoise_gui.methods.registry import BUILT_IN
from denoise_gui.photo.samples import dithered
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.kit.messages import Answer
from denoise_gui.ui.saving.queue_dialog import QueueDialog
from denoise_gui.ui.saving.save_dialog import SaveDialog
from tools.systems import MARKUP

LEFT = Qt.MouseButton.LeftButton


def levels(pixels):
    return dithered(pixels)


def save_dialog(window):
    window.commands.save.trigger()
    return [dialog for dialog in window.findChildren(SaveDialog) if dialog.isVisible()][-1]


def test_the_result_appears_by_itself(opened, small, on_screen):
    opened.commands.views["result"].trigger()
    assert np.array_equal(on_screen()[0], levels(dg.denoise(dg.read(small)).pixels))
    assert opened.windowTitle().startswith("small.png")
    assert opened.docks.panel("Noise").luma.text().startswith("Luminance 8.")


def test_the_sample_opens_from_the_empty_window(window, settle):
    assert window.centre.start_screen.isVisible()
    assert not window.commands.save.isEnabled()
    window.centre.start_screen.sample_button.click()
    settle()
    assert window.canvas.isVisible()
    assert window.session.document.noise.sigma > 4


def test_drop_paste_and_recent_files(window, settle, small):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(small))])
    event = QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier(0))
    window.dropEvent(event)
    settle()
    assert window.session.document.name == "small.png"
    QApplication.clipboard().setImage(QImage(str(small)))
    window.commands.paste.trigger()
    settle()
    QApplication.clipboard().clear()
    assert window.session.document.name == "Pasted"
    assert np.array_equal(window.session.document.photo.pixels, dg.read(small).pixels)
    window.commands.recent_menu.aboutToShow.emit()
    window.commands.recent_menu.actions()[0].trigger()
    settle()
    assert window.session.document.photo.source == small


def test_a_bad_file_is_explained_and_the_open_photo_stays(opened, settle, tmp_path):
    (tmp_path / f"{MARKUP}bad.jpg").write_text("no")
    opened.files.open([tmp_path / f"{MARKUP}bad.jpg"])
    settle()
    box = opened.findChild(QMessageBox)
    assert f"{MARKUP}bad.jpg: it is not a JPEG" in box.text()
    assert box.textFormat() == Qt.TextFormat.PlainText
    assert opened.session.document.name == "small.png"


def test_scrubbing_shows_only_the_newest_and_undoes_as_one(opened, small, gate, settle, on_screen):
    opened.commands.views["result"].trigger()
    slider = opened.parameters.controls["strength"].slider
    slider.setSliderDown(True)
    for position in range(95, 45, -5):
        slider.setValue(position)
    slider.setSliderDown(False)
    gate.set()
    settle()
    assert len(gate.tiles) <= 2
    assert np.array_equal(on_screen()[0], levels(dg.denoise(dg.read(small), strength=0.25).pixels))
    opened.commands.undo.trigger()
    assert (slider.value(), opened.commands.undo.isEnabled()) == (100, False)
    opened.commands.redo.trigger()
    assert slider.value() == 50
    opened.parameters.reset.click()
    assert slider.value() == 100


@pytest.mark.parametrize("name", BUILT_IN[1:])
def test_switching_method(opened, small, settle, name):
    panel = opened.parameters
    panel.controls["keep_grain"].field.setValue(0.5)
    panel.method_box.setCurrentIndex(panel.method_box.findData(name))
    settle()
    shown = [key for key, control in panel.controls.items() if control.isVisible()]
    assert shown == ["strength", "colour_noise", "keep_grain", "exposure"]
    panel.more.click()
    hidden = [key for key, control in panel.controls.items() if control.isHidden()]
    assert hidden == ["temperature", "tint", "look", "colour_space", "lens_geometry"]
    expected = dg.denoise(dg.read(small), name, keep_grain=0.5).pixels
    assert np.array_equal(opened.session.result.pixels(), expected)


def test_another_photo_in_mid_job(window, qtbot, wide, small, gate, settle, on_screen):
    window.canvas.set_mode("result")
    window.files.open([wide, small])
    qtbot.waitUntil(lambda: len(gate.tiles) == 2, timeout=60_000)
    window.photos.previous.trigger()
    qtbot.waitUntil(lambda: window.session.document is not None)
    assert window.session.document.name == "small.png"
    gate.set()
    settle()
    assert gate.tiles[2].width == 160
    assert np.array_equal(on_screen()[0], levels(dg.denoise(dg.read(small)).pixels))


def test_cancel_then_resume_with_the_visible_tile_first(window, qtbot, wide, gate, settle):
    window.files.open([wide])
    qtbot.waitUntil(lambda: len(gate.tiles) == 2, timeout=60_000)
    window.status.button.click()
    gate.set()
    qtbot.waitUntil(lambda: not any(t.isRunning() for t in window.findChildren(QThread)))
    assert window.session.result.progress == pytest.approx(
        2 / len(window.session.result.usual.tiles)
    )
    assert window.status.activity.text().startswith("Stopped")
    window.canvas.set_view(window.canvas.view.zoomed(2).centred_on(3200, 0))
    window.status.button.click()
    settle()
    assert 3200 in [tile.right for tile in gate.tiles[2:4]]
    assert (len(gate.tiles), window.session.result.progress) == (
        len(window.session.result.usual.tiles),
        1,
    )


def test_closing_in_mid_job(window, qtbot, wide, gate):
    window.files.open([wide])
    qtbot.waitUntil(lambda: len(gate.tiles) == 2, timeout=60_000)
    cancel = window.session._denoiser._wanted.cancel
    threading.Thread(target=lambda: (cancel.wait(60), gate.set())).start()
    assert window.close()
    assert len(gate.tiles) == 2
    assert not any(thread.isRunning() for thread in window.findChildren(QThread))


def test_compiling_is_announced(window, qtbot, small, gate, monkeypatch):
    monkeypatch.setattr(session, "is_compiling", lambda: True)
    window.files.open([small])
    qtbot.waitUntil(lambda: "first use only" in window.status.activity.text())
    assert window.status.progress.isVisible()


def test_the_preview_equals_the_saved_file(window, settle, wide, on_screen):
    window.files.open([wide])
    settle()
    window.commands.views["result"].trigger()
    save_dialog(window).accept()
    settle()
    saved = levels(dg.read(wide.with_name("wide-denoised.png")).pixels)
    for x, y in ((1600, 50), (1600, 0), (0, 0), (3200, 100)):
        window.canvas.set_view(window.canvas.view.zoomed(1).centred_on(x, y))
        shown, area = on_screen()
        assert np.array_equal(shown, saved[area])
    assert save_dialog(window).path.name == "wide-denoised-2.png"


def test_the_save_dialog_follows_the_format_and_guards_the_original(opened, settle, small):
    dialog = save_dialog(opened)
    dialog.name_field.setText("small.png")
    assert not dialog.save_button.isEnabled()
    assert "original" in dialog.remarks.text()
    dialog.format_box.setCurrentText("JPEG")
    assert dialog.options.quality.isEnabled()
    dialog.format_box.setCurrentText("TIFF")
    dialog.options.depth_box.setCurrentText("16 bits")
    dialog.save_button.click()
    settle()
    assert dg.read(small.with_suffix(".tif")).depth == 16


def test_a_cancelled_save_leaves_no_file(window, qtbot, wide, gate, settle):
    window.files.open([wide])
    qtbot.waitUntil(window.commands.save.isEnabled, timeout=60_000)
    save_dialog(window).accept()
    window.status.queue.summary.click()
    window.findChild(QueueDialog).cancel_button.click()
    gate.set()
    settle()
    assert [path for path in wide.parent.iterdir() if path.is_file()] == [wide]
    assert window.commands.save.isEnabled()


def test_closing_with_unsaved_work_asks(opened, answers, settle, small, tmp_path):
    answers += [Answer.Cancel, Answer.Save]
    assert not opened.close()
    assert not opened.close()
    opened.findChild(SaveDialog).accept()
    settle()
    assert small.with_name("small-denoised.png").exists()
    assert not opened.isVisible()
    assert PreferenceFile(tmp_path / "config/settings.json").values.recent == [str(small)]


def test_a_double_click_resets_a_control(opened, qtbot):
    control = opened.parameters.controls["strength"]
    control.field.setValue(2)
    qtbot.mouseDClick(control, LEFT, pos=QPoint(5, 5))
    assert control.field.value() == 1


def test_a_preset_a_choice_and_a_guide(opened, settle, small, wide):
    panel = opened.parameters
    panel.method_box.setCurrentIndex(panel.method_box.findData("bilateral"))
    panel.presets.menu().fill()
    panel.presets.menu().actions()[0].trigger()
    assert panel.controls["radius"].field.value() == 7
    panel.controls["form"].box.setCurrentText("Separable")
    for guide in (small, wide):
        panel.controls["guide"].edited.emit(guide, False)
        settle()
    assert "wide.png is 3200 × 100" in opened.findChild(QMessageBox).text()
    assert panel.controls["guide"].button.text().startswith("small.png")
    expected = dg.denoise(dg.read(small), "bilateral", preset="paper", form="separable").pixels
    assert np.array_equal(opened.session.result.pixels(), expected)


def test_an_unexpected_error_is_shown_and_logged_and_the_window_lives_on(
    opened, settle, monkeypatch, caplog
):
    with monkeypatch.context() as broken:
        broken.setattr("denoise_gui.methods.baselines.median.median", lambda *_: 1 / 0)
        opened.parameters.method_box.setCurrentText("Median")
        settle()
    assert "Something went wrong: division by zero" in opened.findChild(QMessageBox).text()
    assert "ZeroDivisionError" in caplog.text
    opened.status.button.click()
    settle()
    assert opened.session.result.progress == 1


def test_further_pages_are_pointed_out(window, settle, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((2, 8, 8), "u1"))
    window.files.open([tmp_path / "a.tif"])
    settle()
    assert any("1 of 2" in one.text() for one in window.centre.page_bar.findChildren(QLabel))
