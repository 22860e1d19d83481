"""The camera's look, white balance and colour spaces."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageCms
from scipy import ndimage
from skimage.color import rgb2lab

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.raster import Samples
from denoise_gui.photo.colour_spaces import SPACES, SRGB
from denoise_gui.photo.previews import read_preview
from denoise_gui.photo.raw import white_balance
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.raw.look.fitting import brightens_steadily, fit
from denoise_gui.photo.raw.look.matching import rough_match
from denoise_gui.photo.raw.look.model import Look
from denoise_gui.photo.raw.look.table import Table
from denoise_gui.photo.raw.treatment import Development
from tools.synthetic.raw import write_dng

LUMA = np.array([0.2126, 0.7152, 0.0722])
Y, X = np.indices((240, 360)) - np.array([119.5, 179.5])[:, None, None]


@pytest.fixture(scope="module")
def light():
    rng = np.random.default_rng(3)
    colours = np.exp(rng.normal(0, 0.3, (12, 18, 3)) + rng.uniform(-5, -1.2, (12, 18, 1)))
    return ndimage.gaussian_filter(np.kron(colours, np.ones((20, 20, 1))), (1.5, 1.5, 0))


@pytest.fixture(scope="module")
def raw(light, tmp_path_factory):
    write_dng(path := tmp_path_factory.mktemp("look") / "a.dng", light)
    return dg.read(path).raw


def camera(light):
    """Brighter, more vivid and with an S-curve, by quite other formulas than the look's."""
    vivid = light + 0.25 * (light - (light @ LUMA)[..., None])
    shown = to_encoded((2.6 * vivid / (1 + 1.6 * vivid)).clip(0, 1))
    return shown + 0.35 * (shown * shown * (3 - 2 * shown) - shown)


def with_preview(raw, shown):
    return replace(raw, preview=np.rint(255 * shown).astype("u1"))


def developed(raw, light=None, **development):
    source = SensorLight(raw) if light is None else Samples(np.float32(light))
    return Developed(source, raw, Development(**{"look": "camera", **development})).pixels()


def difference(one, other):
    return np.median(np.linalg.norm(rgb2lab(one) - rgb2lab(other), axis=2))


def lens_corrected(light):
    radius = (Y**2 + X**2) / (120**2 + 180**2)
    places = [at * (0.99 - 0.05 * radius) + middle for at, middle in ((Y, 119.5), (X, 179.5))]
    planes = [ndimage.map_coordinates(plane, places, order=1) for plane in np.moveaxis(light, 2, 0)]
    return camera(np.dstack(planes) * (1 + 0.5 * (radius - 0.3))[..., None])


PREVIEWS = {
    "whole": camera,
    "16:9": lambda light: camera(light)[19:-19],
    "square": lambda light: camera(light)[:, 60:-60],
    "crop mode": lambda light: camera(light)[40:-40, 60:-60],
    "letterboxed": lambda light: np.pad(camera(light), [(15, 15), (0, 0), (0, 0)]),
    "lens-corrected": lens_corrected,
}


@pytest.mark.parametrize("kind", PREVIEWS)
def test_the_look_is_the_cameras_whatever_part_the_preview_shows(raw, light, kind):
    assert difference(developed(raw), camera(light)) > 4
    raw = with_preview(raw, PREVIEWS[kind](light))
    assert difference(developed(raw, lens_geometry=False), camera(light)) < 1.5
    assert brightens_steadily(fit(raw, rough_match(raw)))


@pytest.mark.parametrize("toning", [(1, 1, 1), (1, 0.9, 0.7)])
def test_a_black_and_white_preview_gives_its_tones_and_leaves_the_colours(raw, light, toning):
    grey = to_linear(camera(light)) @ LUMA
    shown = developed(with_preview(raw, to_encoded(grey)[..., None] * toning))
    lab, due = rgb2lab(shown), rgb2lab(camera(light))
    assert np.median(np.abs(lab[..., 0] - due[..., 0])) < (1.5 if min(toning) == 1 else 5)
    assert lab[..., 1:].std() > 0.6 * due[..., 1:].std()


def test_a_useless_preview_gives_the_standard_look(raw, light, rng):
    usual = developed(raw)
    for shown in camera(light)[::-1], np.zeros((120, 160, 3)), rng.random((120, 160, 3)), light[:4]:
        assert np.array_equal(developed(with_preview(raw, shown)), usual)


def test_colours_that_the_preview_lacks_keep_their_hue(raw, light, tmp_path):
    blues = (light @ LUMA)[..., None] * (0.3, 0.6, 2)
    write_dng(tmp_path / "a.dng", blues)
    fitted = with_preview(dg.read(tmp_path / "a.dng").raw, camera(blues))
    assert difference(developed(fitted, SensorLight(raw).pixels()), camera(light)) < difference(
        developed(raw), camera(light)
    )


def test_the_embedded_preview_is_what_is_fitted(light, tmp_path):
    write_dng(
        tmp_path / "a.dng", light, orientation=6, preview=np.rint(255 * camera(light)).astype("u1")
    )
    shown = dg.denoise(dg.read(tmp_path / "a.dng")).pixels
    assert difference(shown, np.rot90(camera(light), -1)) < 1.5
    asked = dg.read(tmp_path / "a.dng", look="camera")
    assert difference(dg.denoise(asked, strength=0).pixels, asked.pixels) < 0.05


def test_the_table_is_the_look(raw, light, rng):
    raw = with_preview(raw, camera(light))
    look, ones = fit(raw, rough_match(raw)), np.ones(3, "f4")
    colours = np.exp(rng.normal(0, 0.3, (4000, 3)) + rng.uniform(-8, -0.5, (4000, 1))).astype("f4")
    for space in SPACES.values():
        found = Table(look, space)(colours.T[:, None], ones, 100 * ones)[:, 0].T
        errors = np.linalg.norm(rgb2lab(found) - rgb2lab(look(colours, space)), axis=1)
        assert np.quantile(errors, 0.98) < 1.5


def test_vivid_light_and_highlights_roll_off_and_keep_their_detail(raw):
    levels = np.geomspace(0.1, 1.4, 40)[None, :, None]
    for colour in (0.03, 0.25, 1), (1, 0.1, 0.03), (1, 1, 1):
        recorded = np.minimum(levels * colour, raw.gains)
        steps = np.diff(rgb2lab(developed(raw, recorded))[0, :, 0])
        assert steps.min() > (0.02 if min(colour) == 1 else 0.2)
    for development in {}, {"exposure": -2}, {"temperature": 80, "exposure": -1}:
        assert np.ptp(developed(raw, raw.gains[None, None], **development)) < 1 / 255
    assert developed(raw, raw.gains[None, None]).min() > 0.995
    assert developed(raw, np.zeros((1, 1, 3))).max() < 1e-6
    assert brightens_steadily(Look.standard(raw.to_srgb))


def test_the_picker_makes_a_colour_grey(raw):
    warm = np.array([0.3, 0.2, 0.1], "f4")
    temperature, tint = white_balance.neutralising(raw, warm)
    assert temperature < -50
    assert np.ptp(developed(raw, warm[None, None], temperature=temperature, tint=tint)) < 1 / 255
    for colour, cause in ((raw.gains, "overexposed"), (warm - 0.1, "too dark")):
        with pytest.raises(ValueError, match=cause):
            white_balance.neutralising(raw, colour)


@pytest.mark.parametrize("look", ["camera", "plain"])
@pytest.mark.parametrize("space", ["display-p3", "adobe-rgb"])
def test_a_wide_space_shows_the_same_colours_and_holds_more(tmp_path, light, space, look):
    scene = light.copy()
    scene[:40] = -0.02, 0.3, 0.08
    write_dng(tmp_path / "a.dng", scene)
    photo = dg.read(tmp_path / "a.dng")
    usual = dg.denoise(photo, look=look, strength=0).pixels
    dg.write(
        tmp_path / "a.png", dg.denoise(photo, look=look, strength=0, colour_space=space), depth=8
    )
    with Image.open(tmp_path / "a.png") as wide:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(wide.info["icc_profile"]))
        shown = np.asarray(ImageCms.profileToProfile(wide, profile, ImageCms.createProfile("sRGB")))
        green = to_linear(np.asarray(wide)[20, 20] / 255) @ np.linalg.inv(SPACES[space].from_srgb).T
    assert SPACES[space].label in ImageCms.getProfileDescription(profile)
    assert difference(shown[50:] / 255, usual[50:]) < 0.6
    assert green[0] < -0.003
    assert SRGB.from_srgb == pytest.approx(np.eye(3))


def test_a_dng_gets_the_balance_as_a_tag_and_never_the_look(tmp_path, light):
    write_dng(tmp_path / "a.dng", light)
    photo = dg.read(tmp_path / "a.dng")
    result = dg.denoise(photo, strength=0, temperature=40, tint=-10, sharpen=1)
    assert "sharpening" in dg.write(tmp_path / "b.dng", result)[0]
    again = dg.read(tmp_path / "b.dng")
    assert np.array_equal(again.raw.working.counts, photo.raw.working.counts)
    due = dg.denoise(photo, strength=0, temperature=40, tint=-10, look="plain")
    assert difference(again.pixels, due.pixels) < 0.2
    with pytest.raises(dg.PhotoError, match=r"c\.dng: a DNG holds no look"):
        dg.write(tmp_path / "c.dng", result.with_pixels(result.pixels))


@pytest.mark.parametrize("name", ["Canon_G2_CRW_0305.CRW", "Kodak_DC120_P003908.KDC"])
def test_real_files_look_as_their_previews(data, name):
    def reduced(photo):
        image = Image.fromarray(np.rint(255 * photo.pixels).astype("u1"))
        return np.asarray(image.resize((96, 64), Image.Resampling.BOX))

    path = data / "raw" / name
    assert (
        difference(reduced(dg.read(path, look="camera")), reduced(dg.Photo(read_preview(path))))
        < 2.5
    )
