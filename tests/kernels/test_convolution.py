import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from denoise_gui._base.kernels.bands import BAND, Bands
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.products import HAS_WHOLE_PRODUCTS
from denoise_gui._base.kernels.winograd import ResidualBlock
from denoise_gui._base.planes import trim
from denoise_gui._base.resources import resource
from denoise_gui.methods.mosaic import network
from denoise_gui.methods.mosaic.conditions import Fringes, Noise
from denoise_gui.photo.raw.patterns import CANONICAL


def convolved(features, weights, bias=0, step=1):
    windows = sliding_window_view(features, weights.shape[2:], (0, 1))[::step, ::step]
    return np.einsum("yxcij,ocij->yxo", windows, weights.astype(float), optimize=True) + bias


def block(features, first, bias, second):
    return features[2:-2, 2:-2] + convolved(convolved(features, first, bias).clip(0), second)


def in_bands(layer, features):
    return np.concatenate([piece.copy() for _, piece in layer(Bands.of(features))])


@pytest.mark.parametrize(
    ("side", "step", "outputs"), [(1, 1, 12), (2, 2, 32), (8, 6, 44), (1, 1, 112)]
)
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


@pytest.mark.parametrize(
    ("side", "step", "inputs"), [(1, 1, 34), (2, 2, 48), (8, 2, 3), (3, 1, 32)]
)
@pytest.mark.parametrize("size", [3, 40, 1e6])
def test_a_bounded_convolution_comes_close_however_large_its_inputs(rng, side, step, inputs, size):
    weights, bias = rng.normal(size=(44, inputs, side, side)), rng.normal(0, size, 44)
    layer = Convolution(weights, bias, step, bound=16)
    for height, width in [(side, side), *rng.integers(side, 40, (4, 2))]:
        features = size * rng.standard_normal((height, width + 3, inputs), "f4")[:, 1:-2]
        due = convolved(features, weights, bias, step)
        found = layer(features, np.full((*due.shape[:2], 48), size, "f4"), add=True)[..., :44]
        assert np.abs(found - size - due).max() < 0.003 * due.std()


@pytest.mark.parametrize("level", [0, 16, -16, 1e4])
@pytest.mark.parametrize("lit", [1, 5, 256])
def test_a_bounded_convolution_overflows_no_sum(level, lit):
    weights, features = np.zeros((16, 256, 2, 2)), np.zeros((2, 2, 256), "f4")
    weights[:, :lit], features[..., :lit] = 1, level
    found = Convolution(weights, bound=16)(features)
    assert found == pytest.approx(np.full((1, 1, 16), 4 * lit * level), rel=0.003)


@pytest.mark.usefixtures("float_networks")
@pytest.mark.parametrize("channels", [16, 48, 64])
def test_winograd_equals_the_plain_sums_at_any_size(rng, channels):
    first, second = rng.normal(0, 0.1, (2, channels, channels, 3, 3))
    bias = rng.normal(size=channels)
    for height, width in [(5, 5), *rng.integers(5, 45, (8, 2))]:
        features = rng.standard_normal((height, width, channels), "f4")
        found = in_bands(ResidualBlock(first, bias, second), features)
        np.testing.assert_allclose(found, block(features, first, bias, second), atol=3e-4)


@pytest.mark.usefixtures("float_networks")
def test_blocks_in_a_short_ring_equal_the_plain_sums(rng):
    layers = [
        (
            *rng.normal(0, 0.1, (1, 16, 16, 3, 3)),
            rng.normal(size=16),
            rng.normal(0, 0.1, (16, 16, 3, 3)),
        )
        for _ in range(2)
    ]
    features = rng.standard_normal((5 * BAND + 3, 19, 16), "f4")

    def through_both(kept):
        bands = Bands.filled(features.shape, kept, lambda rows, out: np.copyto(out, features[rows]))
        for layer in layers:
            bands = ResidualBlock(*layer)(bands)
        return np.concatenate([piece.copy() for _, piece in bands])

    expected = block(block(features, *layers[0]), *layers[1])
    np.testing.assert_allclose(through_both(BAND + 9), expected, atol=3e-4)
    with pytest.raises(AssertionError, match="too short"):
        through_both(BAND)


@pytest.mark.skipif(not HAS_WHOLE_PRODUCTS, reason="this processor takes no products in 16 bits")
@pytest.mark.parametrize("channels", [16, 48, 96])
@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_whole_numbers_come_close_at_any_scale(rng, channels, size):
    first, second = rng.normal(0, 0.1, (2, channels, channels, 3, 3))
    bias = rng.normal(0, size, channels)
    for height, width in [(5, 5), *rng.integers(5, 45, (3, 2))]:
        features = rng.standard_normal((height, width, channels), "f4") * np.float32(size)
        due = block(features, first, bias, second)
        found = in_bands(ResidualBlock(first, bias, second), features)
        assert 0 < (found - due).std() < 0.004 * (due - features[2:-2, 2:-2]).std()


@pytest.mark.parametrize("level", [0, 1, -1])
@pytest.mark.parametrize("lit", [1, 96])
def test_inputs_that_match_the_weights_overflow_no_sum(level, lit):
    weights, features = np.zeros((96, 96, 3, 3)), np.zeros((12, 12, 96), "f4")
    weights[:, :lit], features[..., :lit] = level or 1, level
    due = block(features, weights, 0, weights)
    assert in_bands(ResidualBlock(weights, np.zeros(96), weights), features) == pytest.approx(
        due, rel=0.005
    )


def slow_network(w, mosaic, slope, intercept, smoothing, recorded, shifts):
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
        for n in range(sum(key.startswith(name) and key.endswith("bias") for key in w)):
            features = block(padded(features, 2), *(w[f"{name}.{n}.{part}"] for part in parts))
        return features

    def by_site(values):
        return np.dstack([values[3:-3, 3:-3][y::2, x::2] for y, x in np.ndindex(2, 2)])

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
    seen += [by_site(mosaic >= 1), by_site(recorded <= 0), np.full_like(size, smoothing)]
    shift = np.moveaxis(shifts.reshape(4, *mosaic.shape), 0, 2)[3:-3:2, 3:-3:2]
    fringes = [by_site(compressed(mosaic) - compressed(recorded)) / size, shift / (1 + abs(shift))]
    fringes += [np.sin(np.pi * shift), np.sin(np.pi * shift / 2) ** 2]
    entering = layer("entry", np.dstack(seen)) + layer("fringe_entry", np.dstack(fringes))
    skips = [residual("encoders.0", entering)]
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


@pytest.mark.usefixtures("float_networks")
@pytest.mark.parametrize("effort", network.DEPTHS)
@pytest.mark.parametrize("name", CANONICAL)
def test_the_mosaic_network_equals_its_definition(rng, name, effort):
    lost = 4 + 2 * network.cells_lost(effort)
    height, width = 2 * lost + 22, 2 * lost + 46
    mosaic = np.kron(rng.random((24, 24)) ** 3 * 1.2, np.ones((9, 9)))[:height, :width]
    mosaic, recorded = (mosaic + rng.normal(0, 0.01, (2, height, width))).astype("f4")
    shifts = (rng.normal(0, 0.7, (2, 2, 1, 1)) + np.arange(width) / 200) * np.ones((height, 1))
    slope, intercept = np.array([[2e-3, 1e-3, 1.5e-3], [4e-5, 1e-5, 2e-5]])
    weights = dict(np.load(resource(f"{name}-{effort}.npz")))
    expected = slow_network(weights, mosaic, slope, intercept, 0.3, recorded, shifts)
    mosaic, recorded, shifts = (trim(one.astype("f4"), 4) for one in (mosaic, recorded, shifts))
    noise, fringes = Noise(slope, intercept, 0.3), Fringes(recorded, shifts)
    run = network.for_pattern(name, effort)
    found = run(mosaic, mosaic >= 1, recorded <= 0, noise, (2, 2), fringes)
    np.testing.assert_allclose(found, trim(np.moveaxis(expected, 2, 0), lost), atol=1e-4)
