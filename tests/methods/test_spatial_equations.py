"""Each spatial method against its equations, written out pixel by pixel on the 0..255 scale."""

import numpy as np
import pytest
from scipy import ndimage, optimize

import denoise_gui as dg
from denoise_gui.methods.epsilon import taps

SHAPES = [(1, 1), (1, 13), (12, 1, 3), (9, 11), (3, 45), (7, 10, 3)]


@pytest.fixture(params=SHAPES, ids=str)
def pixels(request, rng):
    ramp = np.linspace(0.3, 0.7, np.prod(request.param)).reshape(request.param)
    return (ramp + rng.uniform(-0.15, 0.15, request.param)).astype("f4")


def levels(pixels):
    return 255 * np.atleast_3d(pixels).astype(float)


def windows(image, radius):
    """(H, W, taps, channels), mirrored at the borders; and each tap's squared distance."""
    padded = np.pad(image, ((radius, radius), (radius, radius), (0, 0)), "symmetric")
    offsets = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1).T
    height, width = image.shape[:2]
    shifted = [padded[y : y + height, x : x + width] for y, x in offsets + radius]
    return np.stack(shifted, axis=2), (offsets**2).sum(axis=1)


def likeness(centres, neighbours, beta):
    return np.exp(-beta * ((neighbours - centres[:, :, None]) ** 2).sum(axis=3))


def average(weights, neighbours):
    return (weights[..., None] * neighbours).sum(axis=2) / weights.sum(axis=2)[..., None]


def bilateral(f, guide, radius, alpha, beta):
    near, distance = windows(guide, radius)
    weights = np.exp(-alpha * distance) * likeness(guide, near, beta)
    return average(weights, windows(f, radius)[0]), weights.sum(axis=2)


def taylor(f, guide, radius, alpha, beta):
    pad = ((radius, radius), (radius, radius), (0, 0))
    values, edges = np.pad(f, pad, "symmetric"), np.pad(guide, pad, "symmetric")
    s, t = np.zeros(f.shape), np.zeros(f.shape[:2])
    for i, j, dy, dx in np.ndindex(*f.shape[:2], 2 * radius + 1, 2 * radius + 1):
        d1 = edges[i + radius, j + radius] - edges[i + radius, j + dx]
        d2 = edges[i + radius, j + dx] - edges[i + dy, j + dx]
        weight = np.exp(-alpha * ((dy - radius) ** 2 + (dx - radius) ** 2))
        weight *= np.exp(-beta * (d1 @ d1 + d2 @ d2)) * (1 - 2 * beta * d1 @ d2)
        s[i, j] += weight * values[i + dy, j + dx]
        t[i, j] += weight
    return s / t[..., None], t


def linear(encoded):
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def divergence(light, radius):
    mean = windows(light, 1)[0].mean(axis=2) ** (1 / 2.2)
    colours = 2 * mean
    if mean.shape[2] == 3:
        red, green, blue = np.moveaxis(mean, 2, 0)
        colours = np.dstack([2 * green, red - green, green - blue])
    return np.abs(windows(colours, radius)[0] - colours[:, :, None]).sum(axis=3)


def agrees(out, expected):
    return np.abs(levels(out) - expected).max() < 0.01


FORMS = {"exact": bilateral, "separable": taylor}
WINDOW = {"sigma_space": 2, "sigma_range": 25}
ALPHA, BETA = 1 / 8, 1 / 1250


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("radius", [1, 4])
def test_bilateral(pixels, form, radius):
    out = dg.denoise(pixels, "bilateral", form=form, shape="square", radius=radius, **WINDOW)
    assert agrees(out, FORMS[form](levels(pixels), levels(pixels), radius, ALPHA, BETA)[0])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("channels", [(), (3,)])
def test_joint_bilateral(pixels, rng, form, channels):
    guide = rng.uniform(0.4, 0.6, pixels.shape[:2] + channels).astype("f4")
    out = dg.denoise(
        pixels, "bilateral", form=form, shape="square", radius=2, guide=guide, **WINDOW
    )
    assert agrees(out, FORMS[form](levels(pixels), levels(guide), 2, ALPHA, BETA)[0])


def test_the_round_window(pixels):
    near, distance = windows(levels(pixels), 3)
    weights = np.exp(-ALPHA * distance) * (distance <= 9) * likeness(levels(pixels), near, BETA)
    assert agrees(dg.denoise(pixels, "bilateral", radius=3, **WINDOW), average(weights, near))


def test_luma_chroma_baseline(pixels):
    f = levels(pixels)
    to_ycc = np.array(
        [[0.299, 0.587, 0.114], [0.5, -0.418688, -0.081312], [-0.168736, -0.331264, 0.5]]
    )
    to_ycc = to_ycc if f.shape[2] == 3 else np.eye(1)

    def smooth(radius, sigma):
        near, distance = windows(f @ to_ycc.T, radius)
        spread = divergence(linear(f / 255), radius) / 0.098
        return average(np.exp(-(distance / sigma**2 + spread**2) / 2), near)

    expected = np.dstack([smooth(3, 100)[..., :1], smooth(21, 600)[..., 1:]])
    out = dg.denoise(pixels, "bilateral", preset="epsilon-paper")
    assert agrees(out, expected @ np.linalg.inv(to_ycc).T)


@pytest.mark.parametrize("form", FORMS)
def test_adaptive_bilateral(pixels, form):
    f = levels(pixels)
    b, total = FORMS[form](f, f, 3, ALPHA, BETA)
    near, distance = windows(f, 3)
    widths = [
        optimize.brentq(lambda a, t: np.exp(-a * distance).sum() - t, 0, 50, args=max(t, 1 + 1e-9))
        for t in total.ravel()
    ]
    g = average(np.exp(-np.reshape(widths, total.shape)[..., None] * distance), near)
    opposed = ((b - f) * (g - f)).sum(axis=2, keepdims=True) < 0
    out = dg.denoise(pixels, "adaptive-bilateral", form=form, radius=3, **WINDOW)
    assert agrees(out, np.where(opposed, f, b))


def test_robust_bilateral(pixels):
    f = levels(pixels)
    near, distance = windows(f, 3)
    support = (np.exp(-0.5 * distance) * likeness(f, near, 1e-3)).sum(axis=2, keepdims=True) - 1
    near, distance = windows(f, 7)
    weights = np.exp(-0.5 * distance) * np.maximum(likeness(f, near, 1e-4), 0.61)
    expected = average(weights * windows(support, 7)[0][..., 0], near)
    assert agrees(dg.denoise(pixels, "robust-bilateral", preset="paper"), expected)


def test_self_cross_bilateral(pixels):
    f = levels(pixels)
    near, distance = windows(f, 5)
    u = np.maximum(1 - np.sqrt(distance) / 5, 0) ** 2
    mode = np.median(near, axis=2)
    for _ in range(5):
        mode = average(u * likeness(mode, near, 0.01), near)
    guided, expected = u * likeness(mode, windows(mode, 5)[0], 0.01), f
    for _ in range(5):
        trust = np.exp(-1e-4 * ((expected - f) ** 2).sum(axis=2, keepdims=True))
        expected = average(guided * windows(trust, 5)[0][..., 0], near)
    assert agrees(dg.denoise(pixels, "self-cross-bilateral", preset="paper"), expected)


@pytest.mark.parametrize(("radius", "sampling"), [(4, "dense"), (32, "dense"), (9, "graded")])
def test_epsilon(pixels, radius, sampling):
    light = linear(levels(pixels) / 255)
    inside = divergence(light, radius) < 0.2
    if sampling == "graded":
        inside &= np.isin(np.arange(19 * 19), (taps(9, "graded") + 9) @ (19, 1))
    near, expected = windows(light, radius)[0], np.empty(light.shape)
    for at in np.ndindex(light.shape[:2]):
        members = near[at][inside[at]]
        mean = members.mean(axis=0)
        ratio = (mean**2 @ (3.4e-3 * mean + 2.82e-4)) / (mean**2 @ members.var(axis=0) + 1e-30)
        w = np.clip(1.2 * ratio - 0.2, 0, 1)
        expected[at] = (1 - w) * mean * (mean @ light[at]) / (mean @ mean) + w * mean
    settings = {"preset": "paper", "radius": radius, "sampling": sampling}
    out = dg.denoise(pixels, "epsilon", **settings)
    assert agrees(linear(out), 255 * expected)
    assert agrees(
        dg.denoise(light.reshape(pixels.shape), "epsilon", linear=True, **settings), 255 * expected
    )


def test_baselines_and_the_unsharp_mask(pixels):
    f = levels(pixels)
    median = np.median(windows(f, 2)[0], axis=2)
    assert agrees(dg.denoise(pixels, "median", radius=2), median)
    blurred = ndimage.gaussian_filter(f, (1.5, 1.5, 0))
    assert agrees(dg.denoise(pixels, "gaussian", sigma_space=1.5), blurred)
    sharp = dg.denoise(pixels, "median", radius=2, sharpen=0.7, sharpen_radius=1.5)
    assert agrees(sharp, median + 0.7 * (median - ndimage.gaussian_filter(median, (1.5, 1.5, 0))))


def test_epsilon_removes_no_more_than_noise_could_have_added(pixels):
    light, curve = pixels * np.float32(0.5), {"slope": 1e-3, "intercept": 1e-4}
    settings = {"radius": 2, "epsilon": 0.5, "linear": True, **curve}
    free = levels(dg.denoise(light, "epsilon", limit="none", **settings)) / 255
    removed = np.atleast_3d(light) - free
    excess = windows(removed**2 / (1e-3 * free + 1e-4), 2)[0].mean(axis=(2, 3))
    expected = np.atleast_3d(light) - removed / np.maximum(excess, 1)[..., None]
    assert agrees(dg.denoise(light, "epsilon", **settings), 255 * expected)
