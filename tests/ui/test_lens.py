"""The lens corrections in the window."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from denoise_gui._base.light import to_encoded
from denoise_gui.editing.finding import finding
from denoise_gui.ui.panels.parameter_panel import ParameterPanel
from tools.synthetic.lens import fringed, gaussian_blur, pebbles, shaded, straightened
from tools.synthetic.raw import TO_CAMERA, write_dng


@pytest.fixture
def session(window, settle, tmp_path):
    light = gaussian_blur(pebbles(320, 480), 1)
    preview = np.rint(255 * to_encoded(straightened(light, 0.1))).astype("u1")
    recorded = shaded(fringed(light, 1.5, -1, to_camera=TO_CAMERA), 1)
    write_dng(tmp_path / "a.dng", recorded, curve=(1e-3, 1e-6), tagged=True, preview=preview)
    window.files.open([tmp_path / "a.dng"])
    settle()
    return window.session


def test_the_line_under_automatic_names_what_is_corrected(session):
    faults = {
        "fringes": "fringes",
        "lens_sharpness": "softness",
        "lens_geometry": "distortion and vignetting",
    }
    settings = session.choices.settings
    for key, words in faults.items():
        assert words in finding(session.document, settings)
        settings = settings.with_value(key, 0)
        assert words not in finding(session.document, settings)
    assert "No lens correction" in finding(session.document, settings)


def test_softness_and_geometry_answer_without_denoising_again(session):
    before = session.result.pixels()
    for key in ("lens_sharpness", "lens_geometry"):
        session.change(session.choices.settings.with_value(key, 0))
        assert not session.busy
        assert np.abs(session.result.pixels() - before).mean() > 0.004
        before = session.result.pixels()


def test_the_brush_paints_where_it_is_put_and_stays_on_its_subject(window, session, qtbot, settle):
    canvas, before = window.canvas, session.result.pixels()
    canvas.set_view(canvas.view.zoomed(1).centred_on(240, 160))
    window.brush.toggle.trigger()
    window.brush.size_field.setValue(10)
    place = QPoint(*map(int, canvas.view.origin)) + QPoint(468, 308)
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=place)
    settle()
    changed = np.argwhere(np.abs(session.result.pixels() - before).sum(axis=2) > 1e-3)
    assert changed.mean(axis=0) == pytest.approx((308, 468), abs=1.5)
    (stroke,) = session.choices.settings.local.strokes
    assert stroke.points[0] == pytest.approx((454, 299), abs=2)


def test_a_control_with_nothing_to_correct_is_greyed(window, session, settle, tmp_path):
    def enabled():
        controls = window.findChild(ParameterPanel).controls
        return [controls[key].isEnabled() for key in ("fringes", "lens_sharpness", "lens_geometry")]

    assert enabled() == [True] * 3
    write_dng(tmp_path / "perfect.dng", pebbles(192, 240), curve=(1e-3, 1e-6), tagged=True)
    window.files.open([tmp_path / "perfect.dng"])
    settle()
    assert enabled() == [False] * 3
