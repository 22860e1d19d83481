"""The sections of the parameter panel, its sliders, the histogram, and what must be legible."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication, QFileDialog, QTreeView

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui.photo.raw.colour_temperature import kelvin_of
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.designer.window import DesignerWindow
from tools.synthetic.raw import write_dng


@pytest.fixture
def raw(window, settle, tmp_path, scene):
    write_dng(tmp_path / "a.dng", to_linear(scene[:96, :96]) / 2, curve=(5e-4, 1e-6), tagged=True)
    window.resize(1366, 736)  # what a title bar leaves
    window.files.open([tmp_path / "a.dng"])
    settle()
    return window


@pytest.mark.parametrize(
    ("xy", "kelvin"),
    [((0.44757, 0.40745), 2856), ((0.34567, 0.35850), 5003), ((0.3127, 0.329), 6504)],
)
def test_the_standard_illuminants_have_their_temperatures(xy, kelvin):
    assert kelvin_of(np.array([*xy, 1 - sum(xy)])) == pytest.approx(kelvin, rel=0.003)


def test_white_balance_is_typed_in_kelvin_and_kept_in_mired(raw):
    field = raw.parameters.controls["temperature"].field
    as_shot = raw.session.document.photo.sensor.kelvin
    assert (field.value(), field.suffix()) == (round(as_shot), " K")
    field.setValue(8000)
    assert field.value() == 8000
    shift = raw.session.choices.settings.common.temperature
    assert shift == pytest.approx(1e6 / as_shot - 1e6 / 8000, abs=0.001)
    field.setValue(round(as_shot))
    assert raw.session.choices.settings == Settings()


def test_every_section_is_in_view_on_a_small_screen(raw):
    panel = raw.parameters
    assert [title for title, one in panel.sections.items() if one.isVisible()][:3] == [
        "Noise", "Lens", "Light",
    ]  # fmt: skip
    assert (raw.height(), panel.verticalScrollBar().maximum()) == (736, 0)


def test_a_slider_marks_its_default_and_a_double_click_goes_there(opened, qtbot, settle):
    opened.session.change(Settings("gaussian"))
    opened.parameters.more.click()
    for key in ("strength", "exposure", "sigma_space"):
        control = opened.parameters.controls[key]
        default, position = control.field.value(), control.slider.value()
        control.slider.setValue(position + 60)
        assert (control.slider.default, control.field.value() > default) == (position, True)
        qtbot.mouseDClick(control.slider, Qt.MouseButton.LeftButton, pos=QPoint(3, 8))
        assert control.field.value() == default
    assert opened.session.choices.settings == Settings("gaussian")


def test_the_histogram_counts_what_is_clipped_and_the_photo_shows_where(
    window, open_photo, qtbot, on_screen
):
    pixels = np.full((80, 100, 3), 0.5)
    pixels[:, :10], pixels[:, 75:] = 0, 0.8
    open_photo(dg.Photo(pixels), Settings.checked("median", {"strength": 0}))
    window.canvas.set_mode("result")
    histogram = window.parameters.histogram
    assert histogram.tones[1:] == (0.1, 0)
    window.parameters.controls["exposure"].field.setValue(1)
    qtbot.waitUntil(lambda: histogram.tones.white == 0.25)
    assert histogram.tones.counts.sum(axis=1).tolist() == [8000] * 3
    qtbot.mouseClick(histogram, Qt.MouseButton.LeftButton)
    black, grey, white = on_screen()[0][60, [5, 50, 90]].astype(int)
    assert (black.argmax(), np.ptp(grey), white.argmax(), np.ptp(white) > 200) == (2, 0, 0, True)


def test_the_loupe_does_not_call_unfinished_pixels_after(window, qtbot, wide, gate, settle):
    window.files.open([wide])
    qtbot.waitUntil(lambda: bool(gate.tiles), timeout=60_000)
    canvas = window.canvas
    assert canvas.loupe.caption("After", canvas.after) == "Unfinished"
    gate.set()
    settle()
    assert canvas.loupe.caption("After", canvas.after) == "After"


def test_automatic_stands_above_the_research_methods(opened):
    box = opened.parameters.method_box
    below = [box.itemText(box.findData("auto") + step) for step in (1, 2)]
    assert below == ["Add a model…", "Research methods, for comparing"]


def test_the_focus_shows_wherever_tab_takes_it(window, several, qtbot):
    for title in ("Photos", "Scores", "Sweep", "Brush"):
        window.docks.show(title)
        qtbot.wait(200)
        seen = set()
        while window.focusNextChild() and (widget := QApplication.focusWidget()) not in seen:
            seen.add(widget)
            focused = widget.grab().toImage()
            widget.clearFocus()
            assert widget.grab().toImage() != focused, (widget, widget.accessibleName())
            widget.setFocus()
        assert len(seen) > 12


def test_no_heading_of_a_table_is_clipped(opened, qtbot, settle):
    opened.resize(800, 600)
    opened.session.change(Settings.checked("self-cross-bilateral", {"strength": 2, "sharpen": 1}))
    for command in (opened.workbench.folder, opened.commands.queue, opened.commands.profiles):
        command.trigger()
    for title in ("Scores", "Values"):
        opened.docks.show(title)
        settle()
    headers = [table.header() for table in opened.findChildren(QTreeView)]
    assert len(headers) >= 4
    for header in headers:
        for column in range(header.count()):
            text = header.model().headerData(column, Qt.Orientation.Horizontal)
            assert header.sectionSize(column) >= header.sectionSizeHint(column), text


def test_the_designers_plot_is_exported_with_its_legend(opened, settle, tmp_path, monkeypatch):
    opened.commands.design.trigger()
    designer = opened.findChild(DesignerWindow)
    designer.step_button.click()
    settle()
    for name in ("mse.csv", "mse.svg"):
        monkeypatch.setattr(
            QFileDialog, "getSaveFileName", lambda *_, n=name: (str(tmp_path / n), "")
        )
        designer.convergence.export.click()
    table = np.loadtxt(tmp_path / "mse.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    assert table[:, 1].tolist() == designer.design.history
    assert "Lowest so far" in (tmp_path / "mse.svg").read_text("utf-8")
