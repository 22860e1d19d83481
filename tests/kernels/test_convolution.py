import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from denoise_gui._kernels.convolution import Convolution, ResidualBlock
from denoise_gui._resources import resource
from denoise_gui.methods.mosaic import network
from denoise_gui.photo.raw.patterns import CANONICAL


@pytest.fixture(params=[False, True])
def either_processor(request, monkeypatch):
    monkeypatch.setattr("denoise_gui._kernels.convolution._TWO_PANELS", request.param)


def convolved(features, weights, bias=0, step=1):
    windows = sliding_window_view(features, weights.shape[2:], (0, 1))[::step, ::step]
    return np.einsum("yxcij,ocij->yxo", windows, weights.astype(float), optimize=True) + bias


def block(features, first, bias, second):
    return features[2:-2, 2:-2] + convolved(convolved(features, first, bias).clip(0), second)


@pytest.mark.usefixtures("either_processor")
@pytest.mark.parametrize(("side", "step", "outputs"), [(1, 1, 12), (2, 2, 32), (8, 6, 44)])
def test_a_convolution_of_any_size_into_any_view(rng, side, step, outputs):
    weights, bias = rng.normal(size=(outputs, 3, side, side)), rng.normal(size=outputs)
    layer = Convolution(weights, bias, step)
    for height, width in rng.integers(side, 40, (8, 2)):
        features = rng.standard_normal((height + 2, width + 3, 3), "f4")[2:, 1:-2]
        expected = convolved(features, weights, bias, step)
        room = np.ones((2 * len(expected), 3 * expected.shape[1], layer.outputs), "f4")
        layer(features, room[::2, ::3], add=True)
        np.testing.assert_allclose(room[::2, ::3, :outputs], 1 + expected, atol=1e-4)
        room[::2, ::3, :outputs] = 1
        assert (room == 1).all()


@pytest.mark.usefixtures("either_processor")
@pytest.mark.parametrize("channels", [16, 48])
def test_winograd_equals_the_plain_sums_at_any_size(rng, channels):
    first, second = rng.normal(0, 0.1, (2, channels, channels, 3, 3))
    bias = rng.normal(size=channels)
    for height, width in [(5, 5), *rng.integers(5, 45, (8, 2))]:
        features = rng.standard_normal((height, width, channels), "f4")
        changed = features.copy()
        found = ResidualBlock(first, bias, second)(changed)
        np.testing.assert_allclose(found, block(features, first, bias, second), atol=3e-4)
        changed[2:-2, 2:-2] = features[2:-2, 2:-2]
        assert np.array_equal(changed, features)


def slow_network(w, mosaic, slope, intercept):
    """As it was trained: everything is padded, and is worked out at every cell."""
    places = round(w["means"].shape[1] ** 0.5)

    def on_mosaic(filters, values):
        every = [
            convolved(values[..., None], one[:, None], step=2) for one in filters.swapaxes(0, 1)
        ]
        y, x = np.indices(every[0].shape[:2])
        return np.array(every)[y % places * places + x % places, y, x]

    def layer(name, features, step=1):
        return convolved(features, w[f"{name}.weight"], w.get(f"{name}.bias", 0), step)

    def padded(features, by):
        return np.pad(features, [(by, by), (by, by), (0, 0)])

    def residual(name, features):
        parts = "first.weight", "first.bias", "second.weight"
        return block(padded(features, 2), *(w[f"{name}.{part}"] for part in parts))

    def mean(features):
        return features.mean(axis=2, keepdims=True)

    def pooled(features, by):
        return features.reshape(len(features) // by, by, -1, by, features.shape[2]).mean((1, 3))

    def shuffled(features):
        height, width, _ = features.shape
        cells = features.reshape(height, width, -1, 2, 2).transpose(0, 3, 1, 4, 2)
        return cells.reshape(2 * height, 2 * width, -1)

    def compressed(light):
        return light / np.sqrt(abs(light) + knee)

    knee = 0.002 + 2 * np.sqrt(np.mean(intercept + slope**2))
    means, filtered = on_mosaic(w["means"], mosaic), on_mosaic(w["filters"], compressed(mosaic))
    level, base, shot = abs(means) + knee, compressed(means), slope * means.clip(0)
    variances = (shot + intercept) * (level + knee) ** 2 / (4 * level**3) + 1e-8
    variance = mean(variances)
    size = np.sqrt(variance + mean(filtered[..., :32] ** 2) / 4)
    detail, sigma = filtered[..., :32] / size, np.sqrt(variance)
    brightness = mean(abs(base)) + sigma
    seen = [detail, abs(detail), base / brightness - 1, np.log(variances / variance)]
    seen += [
        np.log(sigma / size) / 2 + 0.5,
        2 * sigma / size - 1,
        np.log(size / brightness) / 2 + 1,
    ]
    seen += [
        np.log(brightness / knee**0.5) / 2,
        mean(shot / (shot + intercept)) - 0.5,
        mean(knee / level),
    ]
    seen += [(mosaic[3:-3, 3:-3] >= 1)[y::2, x::2] for y, x in np.ndindex(2, 2)]
    skips = [residual("encoders.0", layer("entry", np.dstack(seen)))]
    for n in (0, 1):
        coarse = layer(f"stems.{n}", padded(compressed(pooled(means, 1 + n)), 1), 2)
        coarse /= np.sqrt(pooled(variance, 2 << n) + mean(coarse**2) / 4)
        entering = layer(f"downs.{n}", skips[-1], 2) + layer(f"stems.{n}.entry", coarse)
        skips.append(residual(f"encoders.{n + 1}", entering))
    features = skips[2]
    for n in (1, 0):
        features = residual(f"decoders.{n}", skips[n] + shuffled(layer(f"ups.{n}", features)))
    change = layer("head", features) + layer("gated_head", detail * layer("gate", features))
    values = shuffled(base.repeat(4, axis=2) + filtered[..., 32:] + size * change)
    return values * (abs(values) + np.sqrt(values**2 + 4 * knee)) / 2


@pytest.mark.parametrize("name", CANONICAL)
def test_the_mosaic_network_equals_its_definition(rng, name):
    mosaic = np.kron(rng.random((14, 18)) ** 3 * 1.2, np.ones((9, 9)))[:118, :142].astype("f4")
    mosaic += rng.normal(0, 0.01, mosaic.shape)
    slope, intercept = np.array([[2e-3, 1e-3, 1.5e-3], [4e-5, 1e-5, 2e-5]])
    expected = slow_network(dict(np.load(resource(f"{name}.npz"))), mosaic, slope, intercept)
    inner = mosaic[4:-4, 4:-4]
    found = network.for_pattern(name)(inner, inner >= 1, slope, intercept, (2, 2))
    np.testing.assert_allclose(np.moveaxis(found, 0, 2), expected[48:-48, 48:-48], atol=1e-4)
