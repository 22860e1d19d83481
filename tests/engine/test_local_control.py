import numpy as np
import pytest
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Tile
from denoise_gui.engine.measuring import Measured
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import ERASE, LESS, MORE, Local, Stroke
from tools.synthetic.raw import write_dng

STROKES = (
    Stroke(((20, 40), (150, 40)), 20, LESS),
    Stroke(((100, 100),), 25, MORE),
    Stroke(((140, 40),), 15, ERASE),
)


def test_a_stroke_is_soft_and_follows_its_path(rng):
    stroke = Stroke(((10.5, 10.5), (40.5, 10.5), (40.5, 30.5)), 10, LESS)
    path = np.ones((45, 55), bool)
    path[10, 10:41] = path[10:31, 40] = False
    inside = ((1 - ndimage.distance_transform_edt(path) / 10) / 0.6).clip(0, 1)
    assert stroke.cover(Tile(0, 0, 45, 55)) == pytest.approx(
        3 * inside**2 - 2 * inside**3, abs=1e-5
    )


def test_the_brush_lessens_raises_and_erases(noisy, rendered):
    pixels = noisy[:140, :200]
    settings = Settings("bilateral", local=Local(STROKES))
    out = rendered(pixels, settings).pixels()
    usual, twice = (dg.denoise(pixels, "bilateral", strength=n) for n in (1, 2))
    for place, expected in (
        ((40, 60), pixels),
        ((100, 100), twice),
        ((40, 140), usual),
        ((130, 20), usual),
    ):
        assert out[place] == pytest.approx(expected[place], abs=1e-6)
    assert np.array_equal(rendered(pixels, settings, 64).pixels(), out)


def test_on_a_mosaic_both_reach_the_dng(tmp_path, rendered):
    write_dng(tmp_path / "a.dng", to_linear(np.full((140, 200, 3), 0.5, "f4")), curve=(1e-3, 1e-6))
    photo, flat = dg.read(tmp_path / "a.dng"), Tile(11, 11, 131, 191)
    render = rendered(photo, Settings(local=Local(STROKES, flat)))
    dg.write(tmp_path / "b.dng", render.photo)
    same = dg.read(tmp_path / "b.dng").raw.working.counts == 4 * photo.raw.working.counts
    assert same[36:44, 30:100].all()
    assert same[100:, :50].mean() < 0.1
    assert render.measured.sensor_noise(flat).curves[1](0.2) == pytest.approx(2e-4, rel=0.1)


@pytest.mark.parametrize("blur", [0, 1])
def test_a_flat_area_gives_the_true_noise_where_texture_fools_the_estimate(rng, blur):
    noise = ndimage.gaussian_filter(rng.normal(size=(400, 400)), blur)
    texture = rng.normal(0, 0.08, noise.shape)
    texture[:64, :64] = np.linspace(-0.05, 0.05, 64)
    measured = Measured(dg.Photo(0.5 + texture + noise * (5 / 255 / noise.std())))
    found = measured.noise(Tile(0, 0, 64, 64))
    assert abs(measured.noise().sigma - 5) > 1
    assert found.sigma == pytest.approx(5, rel=0.2)
    assert (found.correlation[0] > 0.5) == bool(blur)


@pytest.mark.parametrize("side", [24, 64, 200])
@pytest.mark.parametrize("blur", [0, 0.8])
def test_a_box_with_an_edge_or_a_fold_is_not_flat(rng, side, blur):
    noise = ndimage.gaussian_filter(rng.normal(size=(side, side)), blur)
    across = np.linspace(-1, 1, side)
    wall = 0.5 + 0.05 * across + noise * (5 / 255 / noise.std())
    for added, is_flat in (
        (0, True),
        (0.15 * (across > 0.3), False),
        (np.sin(7 * across) / 20, False),
    ):
        cautions = Measured(dg.Photo(wall + added)).cautions(Tile(0, 0, side, side))
        assert (cautions == []) == is_flat
