import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.correcting.corrections import Corrections
from denoise_gui.photo.model import PhotoError
from denoise_gui.photo.raw.demosaic import SensorLight
from tools.synthetic.lens import shaded
from tools.synthetic.raw import write_dng, write_gain_mapped
from tools.synthetic.sky import BIAS, through_rggb, write_fits

SIZE = 144, 192


def response(rng, unevenness=0.0):
    """Vignetting, a speck of dust, and each pixel's own sensitivity."""
    y, x = np.indices(SIZE)
    dust = 1 - 0.2 * np.exp(-(((y - 50) ** 2 + (x - 70) ** 2) / 2 / 5**2))
    return shaded(np.ones((*SIZE, 1)), 1.2)[..., 0] * dust * rng.normal(1, unevenness, SIZE)


@pytest.mark.parametrize("command", ["run", "stack"])
@pytest.mark.parametrize("cards", [{}, {"BAYERPAT": "RGGB"}])
def test_a_sky_comes_out_even_and_keeps_its_colour(tmp_path, rng, command, cards):
    fits = pytest.importorskip("astropy.io.fits")
    sensitivity, colour = response(rng, 0.02), np.array([1.5, 1, 0.6]) if cards else np.ones(3)
    sky = through_rggb(np.full((*SIZE, 3), 10_000 * colour)) * sensitivity
    (tmp_path / "flats").mkdir()
    for n in range(4):
        write_fits(tmp_path / f"flats/{n}.fits", 30_000 * sensitivity, n, **cards)
    dark = write_fits(tmp_path / "dark.fits", 0 * sky, 5, **cards)
    light, out = write_fits(tmp_path / "light.fits", sky, 6, **cards), tmp_path / "out.fits"
    options = ["--flat", tmp_path / "flats", "--dark", dark, "--set", "strength=0"]
    assert main([command, *map(str, [light, "-o", out, *options])]) == 0
    result = fits.getdata(out, memmap=False).reshape(-1, *SIZE) - float(BIAS)
    relative = result / (10_000 * sensitivity.mean() * colour[: len(result), None, None])
    assert np.sqrt(np.mean((relative - 1) ** 2)) < 0.017  # Shot noise alone is 0.013.
    for part in (np.s_[:, 47:53, 67:73], np.s_[:, :12, :12]):
        assert relative[part].mean() == pytest.approx(1, abs=0.01)


def test_a_noisy_flat_adds_no_noise_and_the_corners_noise_is_known(tmp_path, rng):
    light, curve = response(rng)[..., None] * np.full(3, 0.3), (1e-3, 1e-6)
    for seed, name in enumerate(("light", "flat")):
        write_dng(tmp_path / f"{name}.dng", light, curve=curve, seed=seed)
    before = dg.read(tmp_path / "light.dng")
    after = Corrections(flats=[tmp_path / "flat.dng"]).applied_to(before)
    old, new = (SensorLight(photo.raw).pixels()[..., 1] for photo in (before, after))
    middle = np.s_[60:84, 84:108]
    assert new[middle].std() < 1.1 * old[middle].std()
    assert new[:16, :16].mean() == pytest.approx(new[middle].mean(), rel=0.03)
    gains = Measured(after).sensor_noise().map.gains[1]
    true = new[:24, :24].var() / new[middle].var()
    assert gains[0, 0] / gains[3, 4] == pytest.approx(true, rel=0.3)


def test_a_dngs_own_shading_is_not_corrected_twice(tmp_path):
    for name in ("light", "flat"):
        write_gain_mapped(tmp_path / f"{name}.dng", np.full((*SIZE, 3), 0.3))
    photo = Corrections(flats=[tmp_path / "flat.dng"]).applied_to(dg.read(tmp_path / "light.dng"))
    assert np.ptp(photo.pixels[4:-4, 4:-4]) < 0.01


def test_unfit_flats_are_refused_and_a_missing_bias_is_mentioned(tmp_path, rng):
    for name, level in (("light", 0.2), ("white", 3), ("black", 0)):
        write_dng(tmp_path / f"{name}.dng", np.full((*SIZE, 3), level), curve=(1e-3, 1e-5))
    with pytest.raises(PhotoError, match=r"white\.dng as a flat field: it is overexposed"):
        Corrections(flats=[tmp_path / "white.dng"])
    with pytest.raises(PhotoError, match=r"black\.dng as a flat field: it is too dark"):
        Corrections(flats=[tmp_path / "black.dng"]).applied_to(dg.read(tmp_path / "light.dng"))
    dg.write(path := tmp_path / "linear.tif", dg.Photo(0.5 * response(rng)))
    assert "takes black to be 0" in Corrections(flats=[path]).applied_to(dg.read(path)).notes[0]
