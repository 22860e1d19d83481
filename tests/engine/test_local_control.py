import numpy as np
import pytest
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._light import to_linear
from denoise_gui._planes import Tile
from denoise_gui.engine.job import Job
from denoise_gui.engine.render import Render
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import ERASE, LESS, MORE, Local, Stroke
from tools.synthetic_raw import write_dng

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


def test_the_brush_lessens_raises_and_erases(noisy):
    pixels = noisy[:140, :200]
    render = Job(dg.Photo(pixels)).render(Settings("bilateral", local=Local(STROKES)))
    out, usual, twice = render.run(), *(dg.denoise(pixels, "bilateral", strength=n) for n in (1, 2))
    for place, expected in (
        ((40, 60), pixels),
        ((100, 100), twice),
        ((40, 140), usual),
        ((130, 20), usual),
    ):
        assert out[place] == pytest.approx(expected[place], abs=1e-6)
    assert np.array_equal(Render(render.pipeline, 64).run(), out)


def test_on_a_mosaic_both_reach_the_dng(tmp_path):
    write_dng(tmp_path / "a.dng", to_linear(np.full((140, 200, 3), 0.5, "f4")), curve=(1e-3, 1e-6))
    job = Job(dg.read(tmp_path / "a.dng"))
    settings = Settings(local=Local(STROKES, Tile(11, 11, 131, 191)))
    render = job.render(settings)
    render.run()
    same = job.result(render).counts == job.photo.counts
    assert same[36:44, 30:100].all()
    assert same[100:, :50].mean() < 0.1
    assert job.noise_for(settings)[1].curves[1](0.2) == pytest.approx(2e-4, rel=0.1)


@pytest.mark.parametrize("blur", [0, 1])
def test_a_flat_area_gives_the_true_noise_where_texture_fools_the_estimate(rng, blur):
    noise = ndimage.gaussian_filter(rng.normal(size=(400, 400)), blur)
    texture = rng.normal(0, 0.08, noise.shape)
    texture[:64, :64] = np.linspace(-0.05, 0.05, 64)
    job = Job(dg.Photo(0.5 + texture + noise * (5 / 255 / noise.std())))
    found = job.noise_for(Settings(local=Local(flat=Tile(0, 0, 64, 64))))[0]
    assert abs(job.noise.sigma - 5) > 1
    assert found.sigma == pytest.approx(5, rel=0.2)
    assert (found.correlation[0] > 0.5) == bool(blur)
