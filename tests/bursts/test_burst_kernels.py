"""Each against the plain formula."""

import numpy as np
import pytest
from scipy import ndimage

from denoise_gui._base.raster import Samples
from denoise_gui.bursts import accumulating, aligning
from denoise_gui.bursts.overview import Overview
from denoise_gui.bursts.warping import centres, warp
from tools.synthetic.burst import moved


def lanczos_at(plane, y, x):
    def taps(place):
        sites = np.arange(-3, 5) + int(np.floor(place))
        weights = np.sinc(sites - place) * np.sinc((sites - place) / 4)
        return sites, weights / weights.sum()

    (rows, down), (columns, along) = taps(y), taps(x)
    return down @ plane[np.ix_(rows, columns)] @ along


@pytest.mark.parametrize(("turn", "tolerance"), [(0, 2e-3), (0.03, 6e-3)])
def test_warping_is_lanczos_interpolation(rng, turn, tolerance):
    picture = ndimage.gaussian_filter(rng.random((70, 90, 3), np.float32), (0.7, 0.7, 0))

    def flow(y, x):
        return np.array([2.3 + turn * (x - 40), -3.6 - turn * (y - 30)])

    found = warp(Samples(picture), flow(*centres(9, 12)))
    for y, x, channel in rng.integers((12, 12, 0), (56, 76, 3), (200, 3)):
        wanted = lanczos_at(picture[..., channel], *np.add(flow(y + 0.5, x + 0.5), (y, x)))
        assert found[channel, y, x] == pytest.approx(wanted, abs=tolerance)


def test_a_flow_far_outside_the_picture_is_harmless(rng):
    picture = rng.random((20, 30), np.float32)
    assert np.abs(warp(Samples(picture), rng.normal(0, 1e4, (2, 3, 4))) - 0.5).max() < 1.5


def test_the_sums_of_lucas_and_kanade(rng):
    padded, other = rng.random((18, 26), np.float32), rng.random((1, 16, 24), np.float32)
    aligning._sums(padded, other, found := np.empty((8, 2, 3), np.float32))
    y, x = (one[1:-1, 1:-1] for one in np.gradient(padded))
    d = padded[1:-1, 1:-1] - other[0]
    r, c = padded[1:-1, 1:-1], -ndimage.laplace(padded)[1:-1, 1:-1]
    products = np.array([y * y, y * x, x * x, y * d, x * d, d * d, c * r, c * d])
    np.testing.assert_allclose(found, products.reshape(8, 2, 8, 3, 8).sum((2, 4)), atol=1e-4)


def test_cell_means_and_differences(rng):
    planes, reference = rng.random((2, 3, 12, 16), np.float32)
    line, means, energy = np.empty(16, "f4"), np.zeros((3, 3, 4), "f4"), np.zeros((3, 4), "f4")
    accumulating._cell_means(planes, 0, 3, line, means)
    np.testing.assert_allclose(means, planes.reshape(3, 3, 4, 4, 4).mean((2, 4)), atol=1e-6)
    gains, offsets = rng.random((2, 3), np.float32)
    wanted = planes * gains[:, None, None] + offsets[:, None, None] - reference
    accumulating._subtract(planes, reference, gains, offsets, 0, 3, line, energy)
    np.testing.assert_allclose(planes, wanted, atol=1e-6)
    np.testing.assert_allclose(energy, (wanted**2).reshape(3, 3, 4, 4, 4).mean((0, 2, 4)), 1e-5)


@pytest.mark.parametrize("invert", [False, True])
def test_weights_are_interpolated_between_the_cells(rng, invert):
    planes, cells = rng.random((2, 12, 16), np.float32), 1 + rng.random((3, 4), np.float32)
    out, line = np.ones_like(planes), np.empty(20, "f4")
    accumulating._add_weighted(planes, np.pad(cells, 1, "edge"), invert, 0, 3, line, out)
    weights = ndimage.zoom(cells, 4, order=1, mode="nearest", grid_mode=True)
    np.testing.assert_allclose(out, 1 + planes * weights ** (-1 if invert else 1), 1e-5)


def flow_between(reference, frame):
    first, second = (Overview(Samples(one), False) for one in (reference, frame))
    return aligning.Aligner(first, reference.shape[:2]).flow(second)


@pytest.mark.parametrize("seed", range(4))
def test_shift_and_turn_are_found_to_a_fraction_of_a_pixel(scene, seed):
    rng = np.random.default_rng(seed)
    shift, degrees = rng.uniform(-25, 25, 2), rng.uniform(-4, 4)
    reference, frame = (
        one + rng.normal(0, 0.04, one.shape).astype("f4")
        for one in (moved(scene, shift, degrees), scene)
    )
    flow = flow_between(reference, frame)
    y, x = centres(*flow.shape[1:]) - np.array([150, 200])[:, None, None]
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    true = np.array([cos * y + sin * x - y + shift[0], cos * x - sin * y - x + shift[1]])
    assert np.median(np.hypot(*(flow - true))[5:-5, 5:-5]) < 0.12


def test_parallax_is_followed(rng):
    texture = ndimage.gaussian_filter(rng.random((256, 320), np.float32), 1.5) * 3 - 1
    y, x = np.indices(texture.shape)
    bulge = 3 * np.exp(-((y - 128) ** 2 + (x - 160) ** 2) / 2 / 45**2)
    flow = flow_between(moved(texture, (0, 0), further=np.array([0 * bulge, bulge])), texture)
    assert np.abs(flow[1] - bulge[4::8, 4::8])[3:-3, 3:-3].max() < 0.5


def test_a_faint_cluster_is_not_bent_to_fit_the_noise(rng):
    """Its stars peak at one σ of the noise."""
    sky = np.zeros((700, 900), np.float32)
    sky[*rng.normal((350, 450), 70, (60, 2)).astype(int).T] = 1
    sky = 0.5 + ndimage.gaussian_filter(sky, 4)
    frames = (np.roll(sky, shift, (0, 1)) for shift in ((0, 0), (3, -23)))
    flow = flow_between(*(one + rng.normal(0, 0.01, sky.shape).astype("f4") for one in frames))
    assert np.abs(flow - np.array([3, -23])[:, None, None]).max() < 1
