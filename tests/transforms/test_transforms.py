import numpy as np
import pytest
import pywt
from scipy import ndimage, stats

import denoise_gui as dg
from denoise_gui._base.kernels.taps import correlate_grid
from denoise_gui._base.planes import trim
from denoise_gui.methods.wavelets import bls_gsm, subband_noise
from denoise_gui.methods.wavelets import thresholding as wavelets
from denoise_gui.transforms import steerable
from denoise_gui.transforms.directional import bank
from denoise_gui.transforms.wavelets import Transform

WHITE = (1.0,) * 10


def bands_of(transform, stack):
    found = []
    transform.filter(stack, lambda band: (found.append(band), band.values)[1])
    return found


def test_taps_equal_a_plain_correlation(rng):
    planes, grid = rng.random((2, 9, 31), "f4"), rng.normal(size=(3, 5))
    expected = ndimage.correlate(planes, grid[None])[:, 1:-1, 2:-2]
    assert correlate_grid(planes, grid) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("stages", [2, 3, 4])
def test_the_bank_is_its_lifting_steps_and_reconstructs(rng, stages):
    one, plane = bank(stages), rng.random((128, 136), "f4")
    expected = plane.astype(float)
    for step in one.steps:
        filtered = sum(
            tap * np.roll(expected, np.negative(at), (0, 1))
            for at, tap in zip(step.offsets, step.taps, strict=True)
        )
        for y, x in step.sites:
            expected[y :: one.period, x :: one.period] += filtered[y :: one.period, x :: one.period]
    found = one.analyse(plane[None])
    assert trim(found[0], one.reach) == pytest.approx(trim(expected, one.reach), abs=1e-4)
    assert one.synthesise(found)[0] == pytest.approx(plane, abs=1e-4)
    assert len(one.wedges) == 2**stages
    covered = np.zeros(plane.shape)
    for wedge in one.wedges:
        one.view(covered, wedge)[:] += 1
    assert (covered == 1).all()


@pytest.mark.parametrize("stages", [2, 3])
def test_a_grating_lands_in_its_wedge(rng, stages):
    one, (y, x) = bank(stages), np.indices((192, 192))

    def energies(plane):
        found = trim(one.analyse(plane[None].astype("f4")), 32)
        return np.array([np.mean(one.view(found, wedge) ** 2) for wedge in one.wedges])

    gains = energies(rng.normal(size=y.shape))
    for index, wedge in enumerate(one.wedges):
        down, along = wedge.frequency()
        shares = energies(np.cos(1.3 * (down * y + along * x))) / gains
        assert shares[index] > 0.6 * shares.sum()


def test_the_bands_are_pywavelets(rng):
    transform = Transform("sym4", 1, decimated=True)
    plane = rng.random((64 + 2 * transform.margin(),) * 2, "f4")
    horizontal, vertical, diagonal = pywt.dwt2(plane, "sym4", "periodization")[1]
    for band, expected in zip(
        bands_of(transform, plane[None]), (vertical, horizontal, diagonal), strict=True
    ):
        ours = trim(band.values[0, 0], 4)
        assert ours == pytest.approx(trim(expected, (len(expected) - len(ours)) // 2), abs=1e-5)


@pytest.mark.parametrize(
    ("transform", "redundancy"),
    [
        (Transform("db2", 1, True), 0.75),
        (Transform("db2", 1, False), 3),
        (Transform("db2", 1, True, "merged"), 1),
        (Transform("db2", 1, False, "merged"), 4),
        (Transform("db2", 1, False, "apart"), 3),
    ],
)
def test_redundancy_a_level(transform, redundancy):
    bands = bands_of(transform, np.zeros((1, 256, 256), "f4"))
    assert sum(len(band.values) / np.prod(band.step) for band in bands) == redundancy


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in wavelets.TRANSFORMS),
        ("directional-wavelet", {"form": "apart"}),
        ("wavelet", {"wavelet": "sym8", "levels": 5}),
        ("contourlet", {"wavelet": "haar", "stages": 4}),
        ("bls-gsm", {}),
    ],
)
def test_without_thresholding_odd_sizes_come_back(rng, monkeypatch, name, options):
    calls = []
    monkeypatch.setattr(wavelets, "shrink", lambda values, *_: (calls.append(1), values)[1])
    monkeypatch.setattr(bls_gsm, "estimate", lambda plane, *_: (calls.append(1), trim(plane, 1))[1])
    pixels = rng.random((37, 61), "f4")
    assert dg.denoise(pixels, name, **options) == pytest.approx(pixels, abs=1e-4)
    assert len(calls) >= 12


def test_the_pyramid_s_bands_hold_nearly_all_of_white_noise(rng):
    pyramid = steerable.Pyramid(4)
    noise = rng.normal(size=(1, *(128 + 2 * pyramid.margin(),) * 2)).astype("f4")
    assert pyramid.filter(noise, lambda band: 0 * trim(band.values, 1)).std() < 0.08


def test_noise_gains_are_those_of_real_coloured_noise(rng):
    transform = Transform("sym4", 2, False, "merged")
    noise = (
        ndimage.gaussian_filter(rng.normal(size=(1, 896, 896)), (0, 0.6, 0.6)).astype("f4") / 8
        + 0.5
    )
    model = dg.estimate_noise(noise[0])
    gains = wavelets.noise_gains(transform, tuple(model.spectrum[0]))
    for band in bands_of(transform, noise):
        expected = gains[band.level, band.name].mean() * (model.sigma / 255) ** 2
        assert np.mean(trim(band.values, 16) ** 2) == pytest.approx(expected, rel=0.35)
    assert subband_noise.probe(WHITE, 0).var() == pytest.approx(1, abs=1e-3)


def test_the_threshold_rules(rng):
    values, ones = rng.normal(0, 4, (2, 3, 9, 9)).astype("f4"), np.ones((9, 9), "f4")
    gain = np.array([1, 4], "f4").reshape(2, 1, 1, 1)
    for rule, limit in (("three-sigma", 3), ("universal", np.sqrt(2 * np.log(5000)))):
        kept = np.abs(values) > limit * np.sqrt(gain)
        assert np.array_equal(wavelets.shrink(values, gain, ones, rule, 5000), values * kept)
    energy, window = values**2 / gain, np.outer(*[[1, 3, 4, 3, 1]] * 2) / 144
    around = ndimage.correlate(energy.mean(axis=(0, 1)), window, mode="constant")
    expected = values * np.maximum(0, 1 - (2.3 * 4 / (0.15 * energy + 0.85 * around)) ** 2)
    assert wavelets.shrink(values, gain, 4 * ones, "adaptive", 0) == pytest.approx(
        expected, abs=1e-4
    )


def test_the_gsm_estimate_is_the_posterior_mean(rng):
    noise, signal = (one @ one.T / 30 for one in rng.normal(size=(2, 9, 30)))
    plane, local = rng.normal(0, 2, (5, 12)).astype("f4"), rng.uniform(0.5, 2, (3, 10)).astype("f4")
    found = bls_gsm.estimate(plane, noise + signal, noise, local)
    signal = signal + 0.01 * noise
    signal /= np.linalg.eigvals(np.linalg.solve(noise, signal)).real.max()
    for y, x in np.ndindex(3, 10):
        seen = plane[y : y + 3, x : x + 3].ravel()
        chances = [
            stats.multivariate_normal.pdf(seen, cov=local[y, x] * (z * signal + noise))
            for z in bls_gsm.SCALES
        ]
        means = [
            (z * signal @ np.linalg.solve(z * signal + noise, seen))[4] for z in bls_gsm.SCALES
        ]
        assert found[y, x] == pytest.approx(np.average(means, weights=chances), abs=1e-3)


@pytest.mark.parametrize("name", [*wavelets.TRANSFORMS, "bls-gsm"])
def test_nothing_wraps_around_the_borders(rng, name):
    ramp = np.tile(np.linspace(0.1, 0.9, 150, dtype="f4"), (70, 1))
    out = dg.denoise(ramp + rng.normal(0, 0.04, ramp.shape).astype("f4"), name)
    assert np.abs(out - ramp).mean(axis=0).max() < 0.02
