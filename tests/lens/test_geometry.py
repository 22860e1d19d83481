"""Distortion and vignetting, corrected as the camera did in its preview."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from skimage.registration import phase_cross_correlation

import denoise_gui as dg
from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Tile
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import render_of
from denoise_gui.photo import turning
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw.develop import geometry_for
from denoise_gui.photo.raw.dng.corrections import optics_of
from denoise_gui.photo.raw.makers import sony_lens
from denoise_gui.photo.raw.optics import NODES, Field
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.settings.chosen import Settings
from tools.synthetic.lens import gaussian_blur, pebbles, shaded, straightened
from tools.synthetic.raw import BAYER, X_TRANS

CAMERA = Development("camera")
CORNERS = [np.s_[y, x] for y in (np.s_[:64], np.s_[-64:]) for x in (np.s_[:64], np.s_[-64:])]


@pytest.fixture(scope="module")
def light():
    return gaussian_blur(pebbles(480, 720), 0.8)


def developed_by_the_camera(light):
    return to_encoded(2 * light / (1 + light))


def as_preview(shown, smaller=1):
    return np.asarray(Image.fromarray(np.rint(255 * shown).astype("u1")).reduce(smaller))


def distances_at_the_corners(one, other):
    window = np.outer(np.hanning(64), np.hanning(64))

    def middle_of(picture, corner):
        return window * (picture[corner][..., 1] - picture[corner][..., 1].mean())

    pairs = ((middle_of(one, corner), middle_of(other, corner)) for corner in CORNERS)
    return [np.hypot(*phase_cross_correlation(a, b, upsample_factor=20)[0]) for a, b in pairs]


def test_a_field_is_bilinear_between_its_nodes(rng):
    from scipy.ndimage import map_coordinates

    field = Field(rng.random((2, NODES, NODES), "f4"), Tile(-4, 6, 253, 519))
    rows, columns = rng.uniform(-4, 252, 9), rng.uniform(6, 518, 9)
    places = np.meshgrid((rows + 4) / 2, (columns - 6) / 4, indexing="ij")
    expected = np.array([map_coordinates(plane, places, order=1) for plane in field.values])
    np.testing.assert_allclose(field.at(rows, columns), expected, atol=1e-5)
    np.testing.assert_allclose(
        field.at_points(rows, columns), expected.diagonal(0, 1, 2), atol=1e-5
    )


@pytest.mark.parametrize(
    ("distortion", "pattern", "smaller", "turn"),
    [(0.05, BAYER[0], 1, 1), (-0.05, BAYER[1], 2, 6), (0.12, X_TRANS, 2, 1), (0.05, "mono", 3, 3)],
)
def test_the_corners_land_on_the_previews_and_are_as_bright(
    shoot, light, distortion, pattern, smaller, turn
):
    light = light.mean(axis=2, keepdims=True).repeat(3, 2) if pattern == "mono" else light
    shown = developed_by_the_camera(straightened(light, distortion))
    photo = shoot(shaded(light, 1), pattern, orientation=turn, preview=as_preview(shown, smaller))
    found, shown = dg.read(photo.source, look="camera").pixels, turning.turn(shown, turn)
    found = np.broadcast_to(np.atleast_3d(found), shown.shape)
    assert max(distances_at_the_corners(found, shown)) < 0.75
    for part in (*CORNERS, np.s_[200:280, 200:280]):
        assert found[part].mean() == pytest.approx(shown[part].mean(), abs=4 / 255)


def test_the_switch_and_the_plain_look_leave_the_frame_alone(shoot, light):
    shown = developed_by_the_camera(straightened(light, 0.05))
    photo = shoot(shaded(light, 1), preview=as_preview(shown))
    assert min(distances_at_the_corners(dg.denoise(photo, strength=0).pixels, photo.pixels)) > 5
    for options in ({"lens_geometry": False}, {"look": "plain"}):
        found = dg.denoise(photo, strength=0, **options).pixels
        assert max(distances_at_the_corners(found, photo.pixels)) < 0.1
        assert found[CORNERS[0]].mean() < 0.9 * developed_by_the_camera(light)[CORNERS[0]].mean()


def test_a_cropped_preview_straightens_the_whole_frame(shoot, light):
    shown = developed_by_the_camera(straightened(light, 0.05))
    photo = shoot(light, preview=as_preview(shown[38:-38]))
    assert max(distances_at_the_corners(dg.read(photo.source, look="camera").pixels, shown)) < 1


def test_a_preview_that_shows_no_correction_or_cannot_tell_changes_nothing(shoot, light, rng):
    only_the_middle = np.full_like(light, 0.2)
    only_the_middle[200:280, 320:400] = light[200:280, 320:400]
    for recorded, shown in (
        (light, light),
        (light, light[20:-20, 30:-30]),
        (light, straightened(light, 0.05)[::-1]),
        (light, rng.random(light.shape)),
        (only_the_middle, straightened(only_the_middle, 0.05)),
    ):
        photo = shoot(recorded, preview=as_preview(developed_by_the_camera(shown)))
        geometry = geometry_for(photo.raw, CAMERA)
        assert not geometry.straightening.steps
        assert geometry.shading is None


def test_a_lifted_corner_keeps_a_colour_that_the_sensor_did_not_clip(shoot, light):
    sky = light.copy()
    sky[:40, :40] = 0.9, 1.3, 2.6
    preview = as_preview(developed_by_the_camera(sky.clip(0, 1)) * 0.8)
    photo = shoot(shaded(sky, 1.3), preview=preview)
    red, _, blue = dg.denoise(photo, strength=0, exposure=-2).pixels[5:25, 5:25].mean(axis=(0, 1))
    assert geometry_for(photo.raw, CAMERA).stops > 1
    assert blue > red + 0.1


def test_the_makers_data_stands_in_for_a_preview(shoot, light):
    raw, frame = shoot(light).raw, Tile(0, 0, *light.shape[:2])
    curve = -0.05 * 2**14 * ((np.arange(11) + 0.5) / 10) ** 2
    stored = ifd.Values({0x7037: ifd.entry(8, [11, *curve], "<")}, "<")
    warps = sony_lens.warps_in(sony_lens.for_dng(stored, frame, frame))
    raw = replace(raw, makers_optics=optics_of((), warps, raw.working, 1, frame))
    straightening = geometry_for(raw, CAMERA).straightening
    (corner, middle) = straightening.sources_of([(0, 0), (360, 240)])
    assert (*corner, *middle) == pytest.approx((18, 12, 360, 240), abs=0.5)
    np.testing.assert_allclose(straightening.destinations_of([corner]), [(0, 0)], atol=0.01)


def test_a_part_alone_equals_that_part_of_the_whole(shoot, light):
    photo = shoot(light, preview=as_preview(developed_by_the_camera(straightened(light, 0.12))))
    area, settings = Tile(0, 0, 64, 64), Settings.checked("auto", {"effort": "fast"})
    part = render_of(Measured(photo), settings, area).pixels(area)
    np.testing.assert_allclose(
        part, dg.denoise(photo, effort="fast").pixels[area.slices], atol=2e-3
    )
