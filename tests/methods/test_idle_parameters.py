"""Every control either changes the result or says why it cannot."""

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base.light import to_encoded
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.gwm.target import Target
from denoise_gui.methods.declaration import GuideImage
from denoise_gui.methods.registry import BUILT_IN
from denoise_gui.settings.chosen import Settings
from tools.synthetic.lens import fringed, gaussian_blur, pebbles, shaded
from tools.synthetic.raw import write_dng

DESIGN = Target.designed(
    "own", [[0, -1, 0], [-1, 4, -1], [0, -1, 0]], [[0, -1, 0], [-1, 2, -1], [0, -1, 0]], 1
)
STATES = [
    *((name, {}) for name in BUILT_IN),
    ("bilateral", {"form": "separable"}),
    ("bilateral", {"form": "luma-chroma"}),
    ("median", {"strength": 0}),
    ("median", {"sharpen": 1}),
    ("linear", {"kernel": "sobel"}),
    ("linear", {"kernel": "box"}),
    ("linear", {"kernel": DESIGN}),
    ("gwm", {"kernel": DESIGN}),
    ("gwm", {"kernel": DESIGN, "strength": 0.5}),
]


def moves(parameter, value, photo):
    if parameter.choices:
        return [one for one in parameter.choices if one != value][:1]
    if parameter.kind is bool:
        return [not value]
    if parameter.kind is GuideImage:
        return [photo.pixels[::-1].copy()]
    if parameter.kind is Target:
        return ["centre-weighted"]
    step = max(1, value // 2) if parameter.kind is int else abs(value) or parameter.maximum / 4
    return [
        one
        for one in (value + step, value - step, parameter.minimum)
        if parameter.minimum <= one <= parameter.maximum and one != value
    ]


def wrongly_declared(photo, name, values):
    measured, settings = Measured(photo), Settings.checked(name, values)
    usual, idle = Render(measured, settings).run(), settings.idle(photo)

    def changes(key, value):
        moved = settings.with_value(key, value)
        assert key not in idle or moved.described(photo) == settings.described(photo)
        supply = (lambda *_: usual.usual) if settings.method.declared[key].finishing else None
        return np.abs(Render(measured, moved, supply).run().pixels() - usual.pixels()).max() > 1e-4

    def is_right(key, parameter):
        values = moves(parameter, getattr(settings.resolve(measured.noise()), key), photo)
        if idle.get(key):
            return not changes(key, values[0])
        return any(changes(key, value) for value in values)

    # Which device works it out must not change a result.
    return [
        key
        for key, one in settings.method.declared.items()
        if not (one.obstacle or is_right(key, one))
    ]


@pytest.mark.parametrize(("name", "values"), STATES)
def test_in_colour(noisy, name, values):
    assert wrongly_declared(dg.Photo(noisy[130:194, 200:264]), name, values) == []


@pytest.mark.parametrize(
    ("name", "values"), [("auto", {}), ("epsilon", {}), ("bilateral", {"form": "luma-chroma"})]
)
def test_in_grey(noisy, name, values):
    assert wrongly_declared(dg.Photo(noisy[130:194, 200:264, 1]), name, values) == []


@pytest.mark.parametrize("name", ["auto", "epsilon", "gaussian"])
def test_on_raw(tmp_path, name):
    light = gaussian_blur(pebbles(192, 240), 1)
    preview = np.rint(255 * to_encoded(light)).astype("u1")
    recorded = shaded(fringed(light, 2, -1), 1)
    write_dng(tmp_path / "a.dng", recorded, curve=(1e-3, 1e-5), tagged=True, preview=preview)
    assert wrongly_declared(dg.read(tmp_path / "a.dng"), name, {}) == []
