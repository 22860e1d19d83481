import numpy as np
import pytest

from denoise_gui._base.kernels.interleaving import channels_last


@pytest.mark.parametrize("count", [1, 3, 8, 18])
def test_planes_of_any_view_are_scaled_clipped_and_interleaved(rng, count):
    for rows, columns in rng.integers((1, 4), 20, (6, 2)):
        planes = rng.standard_normal((count, 2 * rows + 1, 2 * columns + 3), "f4")[:, 1:, 2:-1]
        scale = rng.random((rows, columns), "f4")
        due = (planes * scale.repeat(2, 0).repeat(2, 1)).clip(-0.5, 0.5).transpose(1, 2, 0)
        assert np.array_equal(channels_last(planes, None, scale, 0.5), due)
        assert np.array_equal(channels_last(due.transpose(2, 0, 1)), due)


def test_the_other_channels_of_a_given_array_stay(rng):
    planes, out = rng.random((11, 3, 9), "f4"), np.zeros((3, 9, 14), "f4")
    channels_last(planes, out[..., 2:-1])
    assert np.array_equal(out, np.pad(planes.transpose(1, 2, 0), [(0, 0), (0, 0), (2, 1)]))
