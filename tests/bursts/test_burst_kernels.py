"""Each against the plain formula."""

import numpy as np
import pytest
from scipy import ndimage

from denoise_gui._base.planes import Tile
from denoise_gui._base.raster import Samples
from denoise_gui.bursts.aligning import flow as aligning
from denoise_gui.bursts.aligning import stars
from denoise_gui.bursts.aligning.overview import overview_of
from denoise_gui.bursts.combining import mean, sites, solving
from denoise_gui.bursts.frames import Frame, Source
from denoise_gui.bursts.spool import Spool
from denoise_gui.bursts.views import View
from denoise_gui.bursts.weighing import comparing, voting
from denoise_gui.bursts.weighing.exposure import Exposure
from denoise_gui.bursts.weighing.slippage import slippage_of
from denoise_gui.photo.raw.sensor import Recording
from denoise_gui.transforms.warping import centres, warp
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


def turning_flow(degrees, grid, middle):
    """The flow of a turn about `middle`, and the function that gives where it takes y + ix."""

    def reached(places):
        return middle + (places - middle) * np.exp(1j * np.radians(degrees))

    down, along = centres(*grid)
    moves = reached(down + 1j * along) - (down + 1j * along)
    return np.array([moves.real, moves.imag]), reached


@pytest.mark.parametrize("degrees", [20, -95, 180])
def test_warping_follows_any_turn(rng, degrees):
    picture = ndimage.gaussian_filter(rng.random((80, 80, 3), np.float32), (0.7, 0.7, 0))
    flow, reached = turning_flow(degrees, (10, 10), 40.2 + 39.7j)
    found = warp(Samples(picture), flow)
    for y, x, channel in rng.integers((18, 18, 0), (62, 62, 3), (100, 3)):
        place = reached(y + 0.5 + 1j * (x + 0.5)) - (0.5 + 0.5j)
        wanted = lanczos_at(picture[..., channel], place.real, place.imag)
        assert found[channel, y, x] == pytest.approx(wanted, abs=2e-3)


@pytest.mark.parametrize("channels", [1, 3])
def test_cell_summaries_and_differences(rng, channels):
    planes, reference = rng.random((2, channels, 12, 16), np.float32)
    cells = planes.reshape(channels, 3, 4, 4, 4)
    wanted = [*cells.mean((2, 4)), cells.mean(0).max((1, 3))]
    np.testing.assert_allclose(comparing.summary_of(planes), wanted, atol=1e-6)
    gains, offsets = rng.random((2, channels), np.float32)
    lines, energy = np.empty((2, 16), "f4"), np.zeros((3, 4), "f4")
    comparing._squared_differences(planes, reference, gains, offsets, 0, 3, lines, energy)
    squares = (planes * gains[:, None, None] + offsets[:, None, None] - reference) ** 2
    np.testing.assert_allclose(energy, squares.reshape(cells.shape).mean((0, 2, 4)), 1e-5)


def test_weights_are_interpolated_between_the_cells(rng):
    planes, cells = rng.random((2, 12, 16), np.float32), 1 + rng.random((3, 4), np.float32)
    out, line = np.ones((3, 12, 16), "f4"), np.empty(20, "f4")
    mean._add_weighted(planes, np.pad(cells, 1, "edge"), line, out)
    weights = ndimage.zoom(cells, 4, order=1, mode="nearest", grid_mode=True)
    np.testing.assert_allclose(out, 1 + np.array([*planes * weights, weights]), 1e-5)


def test_the_vote_is_a_median_and_its_deviation(rng):
    differences, covered = rng.normal(size=(6, 2, 5, 7)).astype("f4"), rng.random((6, 5, 7)) < 0.7
    out = np.zeros((2, 2, 5, 7), "f4")
    voting._count(differences, covered, np.ones((5, 7), bool), np.empty(8, "f4"), out)
    votes = np.array([*np.where(covered[:, None], differences, np.nan), 0 * out[0]])
    median = np.nanmedian(votes, axis=0)
    np.testing.assert_allclose(out, [median, np.nanmedian(np.abs(votes - median), 0)], atol=1e-6)


def test_slippage_is_what_follows_the_gradients(rng):
    reference, frame = rng.random((2, 16, 20), np.float32)
    slopes = np.gradient(np.pad(reference + 0.9 * frame, 1, "edge"))
    wanted = np.zeros((4, 5))
    for i, j in np.ndindex(wanted.shape):
        cell = np.s_[4 * i : 4 * i + 4, 4 * j : 4 * j + 4]
        difference = (0.9 * frame - reference)[cell]
        for slope in slopes:
            pattern = slope[1:-1, 1:-1][cell] - slope[1:-1, 1:-1][cell].mean()
            along, across = np.sum(pattern * difference), np.sum(pattern.T * difference)
            wanted[i, j] += (along**2 - across**2) / np.sum(pattern**2) / 16
    np.testing.assert_allclose(slippage_of(reference, frame, 0.9), wanted, atol=1e-5)


def test_peaks_are_the_highest_near_them_and_twice_their_ring(rng):
    detail = ndimage.gaussian_filter(rng.normal(size=(64, 96)) ** 3, 1).astype("f4")
    found = stars._peaks(detail, np.full((2, 3), 0.2, "f4"), 1)
    ring = np.pad(np.zeros((7, 7), bool), 1, constant_values=True)
    is_peak = (detail == ndimage.maximum_filter(detail, 7)) & (detail > 1)
    is_peak &= ndimage.maximum_filter(detail, footprint=ring) < detail / 2
    wanted = np.argwhere(is_peak[4:-4, 4:-4]) + 4
    assert len(wanted) > 5
    assert sorted(found[:, :2].tolist()) == wanted.tolist()


@pytest.mark.parametrize("degrees", [0.7, 130])
def test_the_gradient_of_the_samples_misfit(rng, degrees):
    counts, pattern = rng.random((72, 72), np.float32), np.array([[0, 1], [1, 2]])
    sensor = Recording(counts, pattern, "RGB", np.zeros(3, "f4"), 1)
    frame = Frame(Source(None), counts, sensor, np.array([2, 1, 1.5], "f4"))
    flow, _ = turning_flow(degrees, (9, 9), 31 + 33j)
    weights, by_colour = 0.5 + rng.random((18, 18), np.float32), np.array([0.5, 1, 0.7], "f4")
    exposure = Exposure(np.full(3, 1.1, "f4"), np.full((3, 1, 1), 0.02, "f4"))
    found = sites.Sites([View(frame, flow, exposure, weights)], Tile(24, 24, 40, 48), by_colour)
    planes, wanted = rng.random((3, 24, 32), np.float32), np.zeros((3, 24, 32))
    _, back = turning_flow(-degrees, (9, 9), 31 + 33j)
    for (row, column), value in np.ndenumerate(counts):
        place, colour = back(row + 0.5 + 1j * (column + 0.5)), pattern[row % 2, column % 2]
        if 24 <= place.real < 40 and 24 <= place.imag < 48:
            down, along = (
                np.sinc(d) * np.sinc(d / 4) * (np.abs(d) < 4)
                for d in (
                    np.arange(20, 44) + 0.5 - place.real,
                    np.arange(20, 52) + 0.5 - place.imag,
                )
            )
            taps = np.outer(down / down.sum(), along / along.sum())
            misfit = np.sum(taps * planes[colour]) - (1.1 * value * frame.gains[colour] + 0.02)
            weight = weights[int(place.real) // 4, int(place.imag) // 4] * by_colour[colour]
            wanted[colour] += weight * misfit * taps
    np.testing.assert_allclose(found.gradient(planes), wanted, atol=0.02)
    np.testing.assert_allclose(
        found.response(planes), found.gradient(planes) - found.gradient(0 * planes), atol=1e-5
    )


def test_the_gradient_of_the_cost_of_hues(rng):
    planes, hues, change = rng.random((3, 3, 6, 7), np.float32)
    hues, costs = hues / np.linalg.norm(hues, axis=0), rng.random((6, 7), np.float32)

    def cost(planes):
        steps = [np.diff(planes, axis=n, append=planes.take([-1], n)) for n in (1, 2)]
        return sum(np.sum(costs * (d - hues * (d * hues).sum(0)) ** 2) / 2 for d in steps)

    gradient = solving._with_hue_gradient(np.zeros_like(planes), planes, hues, costs)
    wanted = (cost(planes + change) - cost(planes - change)) / 2
    assert np.sum(gradient * change) == pytest.approx(wanted, rel=1e-3)


def test_a_spool_gives_back_what_it_was_given(rng):
    arrays = [
        rng.integers(0, 255, shape).astype(kind)
        for shape, kind in (((70, 999, 3), "u2"), ((1, 1), "?"), ((300, 77), "f4"))
    ]
    with Spool() as spool:
        kept = [spool.keep(array.T) for array in arrays]
        kept[0].replace(arrays[0].T + 1)
        assert np.array_equal(kept[0][1:, 5:90:2], arrays[0].T[1:, 5:90:2] + 1)
        assert all(np.array_equal(a[:], b.T) for a, b in zip(kept[1:], arrays[1:], strict=True))


def flow_between(reference, frame):
    first, second = (overview_of(Samples(one), False) for one in (reference, frame))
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
