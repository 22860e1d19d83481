"""Traced code, against what Python and NumPy make of the same."""

import numpy as np
import pytest

from denoise_gui._base.kernels import elementary, lanes
from denoise_gui._base.kernels.compiler import kernel, traced_kernel
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.kernels.tracing import Variable, choose, either, loop, spans, traced, when
from denoise_gui.photo.samples import checked_samples, from_unit, write_planes


@traced_kernel
def _count(bounds, doubled, out):
    total = Variable(bounds[0] * 0)
    for is_doubled in either(doubled):
        for i in loop(*bounds):
            with when((i & 1).equals(0)):
                total.value += 2 * i if is_doubled else choose(i < 0, -i, i)
    out[0] = total.value


@pytest.mark.parametrize("doubled", [False, True])
def test_loops_and_branches_do_what_pythons_do(rng, doubled):
    for start, stop in rng.integers(-20, 20, (30, 2)).tolist():
        _count((start, stop, 3), doubled, out := np.zeros(1, np.int64))
        even = [i for i in range(start, stop, 3) if i % 2 == 0]
        assert out[0] == sum(2 * i if doubled else abs(i) for i in even)


@traced_kernel
def _functions(values, count, out):
    for x, width in spans(count, 16, 4):
        value = lanes.load_lanes(values, x, width)
        results = (
            elementary.power_of_two(value),
            elementary.logarithm(elementary.power_of_two(value)),
            elementary.sine_of_turns(value),
            (1 - value) / 3,
        )
        for row, result in enumerate(results):
            lanes.store(out, row * (count + 1) + x, result)


@pytest.mark.parametrize("count", [0, 1, 3, 4, 16, 23, 5000])
def test_spans_reach_every_value_and_no_more(rng, count):
    values, out = rng.uniform(-60, 60, count).astype("f4"), np.full((4, count + 1), 7, "f4")
    _functions(values, count, out)
    power, logarithm, sine, third = out[:, :count].astype(float)
    exact = values.astype(float)
    np.testing.assert_allclose(power, 2**exact, rtol=5e-6)
    np.testing.assert_allclose(logarithm, np.log(power), rtol=2e-7, atol=2e-7)
    np.testing.assert_allclose(sine, np.sin(2 * np.pi * exact), atol=1e-6)
    assert np.array_equal(third, (1 - values) / np.float32(3))
    assert (out[:, count] == 7).all()


@traced
def _sum_and_rest(vector, whole) -> tuple:
    return lanes.total(vector), whole - 1


@kernel
def _calls_traced_code(values):
    return _sum_and_rest(lanes.load(lanes.pointer(values), 1) + lanes.splat(0.5), np.uint8(0))


def test_numbas_own_code_can_call_traced_code():
    assert _calls_traced_code(np.arange(9, dtype="f4")) == (40, -1)


@traced_kernel
def _branches_in_python(values):
    if values[0] > 0:
        values[0] = 0


def test_mistaking_the_one_world_for_the_other_is_an_error():
    with pytest.raises(Exception, match="not known while compiling"):
        _branches_in_python(np.ones(1, "f4"))
    with pytest.raises(RuntimeError, match="only from a kernel"):
        lanes.total(lanes.splat(1))


@pytest.mark.parametrize("step", [1, 2, 4])
def test_correlating_from_any_view_into_any_view(rng, step):
    down, along = rng.normal(size=3), rng.normal(size=5)
    for height, width in rng.integers(5, 150, (6, 2)):
        planes = rng.random((3, height + 1, width + 2), "f4")[::-2, 1:, 1:-1]
        windows = np.lib.stride_tricks.sliding_window_view(planes, (3, 5), (1, 2))
        due = np.einsum("cyxij,i,j->cyx", windows[:, ::step, ::step], down, along)
        room = np.ones((2, 2 * due.shape[1], 2 * due.shape[2]), "f4")
        correlate(planes, down, along, step, room[:, 1::2, ::2])
        np.testing.assert_allclose(room[:, 1::2, ::2], due, atol=1e-5)
        assert (room[:, ::2] == 1).all() and (room[..., 1::2] == 1).all()


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("channels", [1, 3])
def test_planes_are_written_as_the_nearest_samples(rng, dtype, channels):
    for width in 1, 7, 16, 53:
        planes = rng.uniform(-0.2, 1.2, (channels, 5, width)).astype("f4")
        room = np.zeros((5, width + 2, channels), dtype)
        pixels = room if channels == 3 else room[..., 0]
        write_planes(planes, (0, 1), pixels[:, 1:-1])
        assert np.array_equal(room[:, 1:-1], from_unit(np.moveaxis(planes.clip(0, 1), 0, 2), dtype))
        assert not room[:, [0, -1]].any()


@pytest.mark.parametrize("width", [1, 63, 64, 200])
def test_the_range_is_found_and_a_bad_value_anywhere(rng, width):
    pixels = rng.normal(-3, 1, (1, width)).astype("f4")
    assert checked_samples(pixels).extremes == (pixels.min(), pixels.max())
    for index in range(width):
        spoilt = pixels.copy()
        spoilt[0, index] = (np.nan, np.inf, -np.inf, 2e9, -2e9)[index % 5]
        with pytest.raises(ValueError, match="finite"):
            checked_samples(spoilt)
