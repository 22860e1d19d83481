import itertools

import numpy as np
import pytest
import scipy.fft

import denoise_gui as dg
from denoise_gui._base.planes import trim
from denoise_gui.methods.bm3d import pyramid
from denoise_gui.methods.bm3d.averaging import WINDOW
from denoise_gui.methods.bm3d.filtering import WAVELET, filter_groups
from denoise_gui.methods.bm3d.matching import find_groups
from denoise_gui.metrics import psnr
from denoise_gui.noise.simulating.simple_noise import add_camera_like


def block(plane, start):
    y, x = divmod(int(start), plane.shape[1])
    return plane[y : y + 8, x : x + 8]


def haar_matrix(size):
    if size == 1:
        return np.ones((1, 1))
    rows = np.kron(haar_matrix(size // 2), [1, 1]), np.kron(np.eye(size // 2), [1, -1])
    return np.vstack(rows) / np.sqrt(2)


@pytest.mark.parametrize("search", [4, 8, 12, 16])
def test_matching_finds_the_nearest_blocks_in_order(rng, search):
    plane = rng.random((16 + 2 * search, 184 + 2 * search), "f4")
    penalty, width = 5 * rng.random((3, 45), "f4"), plane.shape[1]
    groups = find_groups(plane, search, penalty)
    for i, j in itertools.product(range(3), (0, 1, 39, 40, 44)):  # A strip ends at 40.
        start = (search + 4 * i) * width + search + 4 * j
        costs = {}
        for dy, dx in np.mgrid[-search:search, -search:search].reshape(2, -1).T:
            other = start + dy * width + dx
            distance = np.sum((block(plane, start) - block(plane, other)) ** 2)
            costs[other] = distance + penalty[i, j] * np.exp(-(dy**2 + dx**2) / 32)
        del costs[start]
        assert groups[i, j, 0] == start
        assert len(set(groups[i, j])) == 16
        found = [costs[other] for other in groups[i, j, 1:]]
        np.testing.assert_allclose(found, sorted(costs.values())[:15], rtol=3e-4)


def test_equal_blocks_still_make_a_group_of_distinct_ones():
    groups = find_groups(np.zeros((24, 24), "f4"), 8, np.zeros((1, 1), "f4"))
    assert len(set(groups[0, 0])) == 16


@pytest.mark.parametrize("size", [8, 16])
@pytest.mark.parametrize("wiener", [False, True])
def test_filtering_equals_its_equations(rng, wiener, size):
    noisy, pilot = rng.random((2, 32, 36), "f4")
    level, spectrum = 0.02 * rng.random((3, 4), "f4"), 0.5 + rng.random((8, 8), "f4")
    groups = find_groups(noisy, 8, level)
    basis = scipy.fft.dct(np.eye(8), axis=0, norm="ortho") if wiener else WAVELET
    across, inverse, window = haar_matrix(size), np.linalg.inv(basis), np.outer(WINDOW, WINDOW)

    def analyse(plane, starts):
        return np.tensordot(across, [basis @ block(plane, s) @ basis.T for s in starts], 1)

    sums, weights = np.zeros((2, 32, 36))
    for i, j in np.ndindex(3, 4):
        starts, variance = groups[i, j, :size], level[i, j] * spectrum
        values, power = analyse(noisy, starts), analyse(pilot, starts) ** 2
        gain = power / (power + 3 * variance) if wiener else 1.0 * (values**2 > 3 * variance)
        weight = 1 / (np.sum(gain**2 * variance) + 0.1 * variance[0, 0])
        gain[0, 0, 0] = 1
        for start, one in zip(starts, np.tensordot(across.T, values * gain, 1), strict=True):
            block(sums, start)[:] += weight * window * (inverse @ one @ inverse.T)
            block(weights, start)[:] += weight * window
    out = filter_groups(noisy, pilot if wiener else None, groups, size, spectrum, level, 3)
    covered = weights > 0
    np.testing.assert_allclose(out[covered], sums[covered] / weights[covered], atol=2e-5)


def test_a_ramp_comes_back_from_the_pyramid_in_place():
    y, x = np.mgrid[:40, :48].astype("f4")
    ramp = (2 * y + x)[None]
    lost = pyramid.HALVE_MARGIN + 2 * pyramid.DOUBLE_MARGIN
    np.testing.assert_allclose(pyramid.double(pyramid.halve(ramp)), trim(ramp, lost), atol=0.01)


def test_coarse_scales_remove_the_blotches_that_one_scale_leaves(scene, rng):
    noisy = add_camera_like(scene, 3e-3, rng)
    one, three = (psnr(dg.denoise(noisy, "bm3d", scales=n), scene) for n in (1, 3))
    assert three > one + 0.5
    assert three > psnr(noisy, scene) + 6


@pytest.mark.parametrize("camera", [False, True])
@pytest.mark.parametrize(("name", "level"), [("bm3d", 1), ("auto", 0.4)])
def test_a_dark_flat_patch_keeps_its_mean(rng, camera, name, level):
    """`auto` undoes the clipping of heavier noise."""
    flat = np.broadcast_to(np.array([6, 10, 14], "f4") / 255, (200, 200, 3))
    white = flat + rng.normal(0, 0.04 * level, flat.shape)
    noisy = add_camera_like(flat, 1e-3 * level**2, rng) if camera else white
    noisy = np.rint(np.clip(noisy, 0, 1) * 255).astype("u1")
    out = dg.denoise(noisy, name)
    assert np.abs(out.mean(axis=(0, 1)) - noisy.mean(axis=(0, 1))).max() < 0.5
    assert (out.std(axis=(0, 1)) < noisy.std(axis=(0, 1)) / 4).all()


def test_real_photos_reach_their_level(data):
    files = sorted((data / "real/cc15").glob("*_real.png"))
    truths = [dg.read(str(file).replace("_real.", "_mean.")).pixels for file in files]
    results = [dg.denoise(dg.read(file).pixels) for file in files]
    assert np.mean(list(map(psnr, results, truths))) > 37.8
