"""Frames of a known sky, merged by the command at strength 0 and read back with Astropy."""

import json

import numpy as np
import pytest
from scipy import ndimage

import denoise_gui as dg
from denoise_gui.bursts.aligning.constellations import sky_motion
from denoise_gui.bursts.aligning.stars import Stars as Found
from denoise_gui.bursts.merging import Burst
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.metrics import psnr
from tools.synthetic.lens import pebbles
from tools.synthetic.sky import BIAS, GLOW, Stars, nightscape, skyline, through_rggb, write_fits

fits = pytest.importorskip("astropy.io.fits")
SIZE, NOISE = (128, 160), 14.7
SHIFTS = 0, 3.3 - 2.1j, -4.6 + 1.4j, 1.2 + 5.5j, -2.7 - 3.9j, 5.1 + 0.6j
MIDDLE = np.pad(np.ones((88, 110), bool), ((20, 20), (25, 25)))
STARS = Stars(SIZE, 50, 40)


@pytest.fixture
def stack(tmp_path, capsys):
    def run(skies, *options, **cards):
        """The merged electrons, the file's header, and the command's report."""
        paths = [
            write_fits(tmp_path / f"f{n}.fits", sky, n, **cards) for n, sky in enumerate(skies)
        ]
        out = tmp_path / "out.fits"
        arguments = [*paths, "-o", out, "--reference", paths[0], "--set", "strength=0", "--json"]
        assert main(["stack", *map(str, arguments), *options]) == 0
        data, header = fits.getdata(out, header=True, memmap=False)
        return data.astype(float) - BIAS, header, json.loads(capsys.readouterr().out)

    return run


def assert_is_the_sky(merged, frames, stars=STARS):
    error = (merged - GLOW - stars.picture())[MIDDLE]
    assert stars.kept_share(merged - GLOW, MIDDLE, 150) == pytest.approx(1, abs=0.1)
    assert error.std() < 1.15 * NOISE / frames**0.5


@pytest.mark.parametrize(
    "turns", [(0, 0, 0, 180, 180, 180), (0, 0, 0, 20, 20, 20), (0, 47, 99, 161, 230, 301)]
)
def test_stars_are_aligned_at_any_angle(stack, turns):
    skies = [GLOW + STARS.picture(*move) for move in zip(SHIFTS, turns, strict=True)]
    merged, header, _ = stack(skies)
    assert_is_the_sky(merged, 6)
    assert (header["NCOMBINE"], header["LIVETIME"], header["EXPTIME"]) == (6, 180, 30)


@pytest.mark.parametrize("stray", [Stars(SIZE, 50, 40, seed=1), Stars(SIZE, 0, 40)])
def test_another_field_or_a_cloud_is_named_and_left_out(stack, stray):
    skies = [STARS.picture(shift) for shift in SHIFTS[:4]] + [stray.picture(n) for n in (0, 3)]
    merged, header, report = stack([GLOW + sky for sky in skies])
    assert [bool(frame["left_out"]) for frame in report["frames"]] == [False] * 4 + [True] * 2
    assert "f4.fits is left out" in report["files"][0]["notes"][0]
    assert (header["NCOMBINE"], header["LIVETIME"]) == (4, 120)
    assert_is_the_sky(merged, 4)


def test_hot_pixels_are_not_taken_for_stars(stack, rng):
    stars = Stars(SIZE, 20, 50, seed=3)
    hot = (rng.random(SIZE) < 0.01) * 80 / rng.uniform(0.005, 1, SIZE)
    merged, _, _ = stack([GLOW + hot + stars.picture(2 * shift) for shift in SHIFTS])
    assert_is_the_sky(merged, 6, stars)
    assert (merged - GLOW - stars.picture())[MIDDLE].max() < 4 * NOISE


@pytest.mark.parametrize(
    ("height", "moving", "kept"), [(200, "auto", 0), (30, "auto", 0), (200, "keep", 1)]
)
def test_a_satellite_in_the_reference_is_outvoted_unless_it_is_wanted(stack, height, moving, kept):
    y, x = np.indices(SIZE)
    trail = np.exp(-0.5 * ((y - 20 - 0.4 * x) / 1.3) ** 2)
    skies = [GLOW + STARS.picture(shift) for shift in SHIFTS]
    merged, _, _ = stack([skies[0] + height * trail, *skies[1:]], "--moving", moving)
    left = (merged - skies[0])[MIDDLE & (trail > 0.9)].mean()
    assert left == pytest.approx(kept * height, abs=3 + 0.05 * kept * height)


def test_haze_and_a_changing_glow_leave_no_trace(stack):
    slope = np.linspace(-1, 1, SIZE[1])
    skies = [
        GLOW + 15 * n * (1 + slope) + (1 - 0.06 * n) * STARS.picture(shift)
        for n, shift in enumerate(SHIFTS)
    ]
    merged, _, _ = stack(skies)
    assert_is_the_sky(merged, 2.5)
    assert STARS.kept_share(merged - GLOW, MIDDLE, 1e9) == pytest.approx(1, abs=0.03)


def test_frames_of_floats_are_brought_to_one_scale(tmp_path, rng):
    paths = [tmp_path / f"{n}.fits" for n in range(3)]
    for n, (path, shift) in enumerate(zip(paths, SHIFTS, strict=False)):
        values = GLOW + STARS.picture(shift) + rng.normal(0, NOISE, SIZE)
        values[5, 5 + 9 * n] = 3000 * 8**n  # A file is scaled by its peak.
        fits.writeto(path, values.astype("f4"), fits.Header({"ROWORDER": "TOP-DOWN"}))
    photo = Burst(paths).merged(paths[1]).photo
    merged = photo.metadata.scale.units(photo.pixels)
    assert np.std((merged - GLOW - STARS.picture(SHIFTS[1]))[MIDDLE]) < 0.7 * NOISE


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_lenss_distortion_is_followed_and_other_stars_are_refused(seed):
    rng, size = np.random.default_rng(seed), (2000, 3000)
    sky = Stars(size, 500, 6, seed)

    def found(sky, *move):
        places = sky.moved(*move, distortion=0.06) + rng.normal(0, 0.1, (len(sky.places), 2)) @ [
            1,
            1j,
        ]
        inside = (np.abs(places.real - 1000) < 1000) & (np.abs(places.imag - 1500) < 1500)
        order = np.argsort(-sky.heights * rng.uniform(0.7, 1.3, len(places)) * inside)[
            : inside.sum()
        ]
        return Found(places[order], 10 + sky.heights[order], 0, 1), order

    (own, order), (other, _) = found(sky, 0, 0), found(sky, 70 + 90j, 4)
    motion, true = sky_motion(own, other, size), sky.moved(70 + 90j, 4, 0.06)[order]
    assert np.quantile(np.abs(own.places + motion.at(own.places) - true), 0.9) < 0.5
    assert sky_motion(own, found(Stars(size, 500, 6, seed + 9), 0, 0)[0], size) is None


COLOUR = np.array([1.6, 1.15, 0.5])


def colour_sky(shift=0):
    return through_rggb(GLOW * COLOUR + STARS.picture(shift)[..., None])


@pytest.mark.parametrize("rows", ["TOP-DOWN", "BOTTOM-UP"])
def test_mosaics_merge_into_a_colour_picture_in_their_own_units(stack, rows):
    name = "RGGB" if rows == "TOP-DOWN" else "GBRG"  # as the first row that is stored has it
    merged, header, _ = stack(map(colour_sky, SHIFTS), BAYERPAT=name, ROWORDER=rows)
    merged = merged if rows == "TOP-DOWN" else merged[:, ::-1]
    assert np.median(merged - STARS.picture(), (1, 2)) == pytest.approx(GLOW * COLOUR, abs=2)
    for plane, glow in zip(merged, GLOW * COLOUR, strict=True):
        assert STARS.kept_share(plane - glow, MIDDLE, 150) == pytest.approx(1, abs=0.1)
    assert "BAYERPAT" not in header


@pytest.mark.parametrize(
    ("cards", "note"),
    [
        ({"BAYERPAT": "RGGB"}, ""),
        ({"BAYERPAT": "GRBG", "XBAYROFF": 1}, ""),
        ({"BAYERPAT": "RGGB", "ROWORDER": "BOTTOM-UP"}, "upside down"),
    ],
)
def test_one_mosaic_is_denoised_in_colour(tmp_path, capsys, cards, note):
    path, out = write_fits(tmp_path / "in.fits", colour_sky(), 0, **cards), tmp_path / "out.fits"
    assert main(["run", str(path), "-o", str(out)]) == 0
    assert ("BAYERPAT" in capsys.readouterr().err) == bool(note)
    result = fits.getdata(out, memmap=False)[:, :: -1 if note else 1]
    error = result - (BIAS + GLOW * COLOUR[:, None, None] + STARS.picture())
    assert np.abs(np.median(error, (1, 2))).max() < 2
    assert 1.5 * np.median(np.abs(error)) < NOISE / 3


def test_a_mosaics_noise_is_in_its_own_units_and_its_sky_is_shown_grey(tmp_path):
    photo = dg.read(write_fits(tmp_path / "in.fits", colour_sky(), 0, BAYERPAT="RGGB"))
    true = np.std(photo.pixels * 65535 - (BIAS + GLOW * COLOUR + STARS.picture()[..., None]))
    assert Measured(photo).noise().sigma * 257 == pytest.approx(true, rel=0.3)
    dg.write(tmp_path / "out.jpg", dg.denoise(photo))
    assert np.ptp(np.median(dg.read(tmp_path / "out.jpg").pixels, (0, 1))) < 0.03


def test_a_pattern_that_is_not_known_is_said_to_be_so(tmp_path):
    photo = dg.read(write_fits(tmp_path / "in.fits", colour_sky(), 0, BAYERPAT="CYYM"))
    assert photo.is_grey
    assert "BAYERPAT names no pattern" in photo.notes[0]


@pytest.mark.parametrize("is_lit", [True, False])
def test_a_drifting_sky_and_its_landscape_are_each_aligned(tmp_path, rng, is_lit):
    size = 240, 320
    stars, share = Stars(size, 120, 0.1), skyline(size)
    ground = 0.7 * pebbles(*size) ** (1 / 2.2) if is_lit else np.full((*size, 3), 0.03)
    frames = [nightscape(ground, stars, share, n * (2 + 5.5j)) for n in range(8)]
    paths = [tmp_path / f"{n}.tif" for n in range(8)]
    for path, frame in zip(paths, frames, strict=True):
        dg.write(path, dg.Photo(frame + rng.normal(0, 0.04, frame.shape), depth=32))
    merged = Burst(paths).merged(paths[0]).photo
    error = merged.pixels - frames[0]
    horizon = ndimage.maximum_filter(share, 7) != ndimage.minimum_filter(share, 7)
    for part, most in ((share == 1, 0.45), (share == 0, 0.4), (horizon, 0.6)):
        assert np.sqrt(np.mean(error[part] ** 2)) < most * 0.04
    assert stars.kept_share(stars.picture() + error.mean(axis=2), share == 1, 0.2) > 0.9
    one, all_eight = (dg.denoise(photo).pixels[share == 1] for photo in (dg.read(paths[0]), merged))
    assert psnr(all_eight, frames[0][share == 1]) > psnr(one, frames[0][share == 1]) + 3
