import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from denoise_gui import metrics


def ssim(x, y, weights, correction=1):
    mx, my = np.average(x, weights=weights), np.average(y, weights=weights)
    (vx, cov), (_, vy) = np.cov(x.ravel(), y.ravel(), aweights=weights.ravel(), ddof=0) * correction
    return (2 * mx * my + 1e-4) * (2 * cov + 9e-4) / (mx**2 + my**2 + 1e-4) / (vx + vy + 9e-4)


def test_psnr_clips_the_image():
    assert metrics.psnr(np.full((2, 2), 1.5), np.full((2, 2), 0.9)) == pytest.approx(20)


def test_ssim_equals_its_equations(rng):
    x = rng.random((6, 7))
    y = 0.5 * x + 0.3 * rng.random((6, 7))
    assert metrics.whole_image_ssim(x, y) == pytest.approx(ssim(x, y, np.ones((6, 7)), 42 / 41))
    window = np.exp(-(np.mgrid[-5:6, -5:6] ** 2).sum(axis=0) / 4.5)
    px, py = np.pad(x, 5, "symmetric"), np.pad(y, 5, "symmetric")
    areas = [np.s_[i : i + 11, j : j + 11] for i, j in np.ndindex(6, 7)]
    assert metrics.mssim(x, y) == pytest.approx(
        np.mean([ssim(px[a], py[a], window) for a in areas])
    )


@pytest.mark.parametrize("grey", [False, True])
def test_agreement_with_scikit_image(scene, noisy, grey):
    image, clean = (
        np.tile(one[..., 0] if grey else one, (3, 1, 1)[: 3 - grey]) for one in (noisy, scene)
    )
    assert len(list(metrics.bands(image))) > 1
    expected = structural_similarity(
        image.astype(float), clean.astype(float), data_range=1, channel_axis=None if grey else 2,
        gaussian_weights=True, use_sample_covariance=False,
    )  # fmt: skip
    assert metrics.mssim(image, clean, border=5) == pytest.approx(expected, abs=1e-5)
    assert metrics.psnr(image, clean) == pytest.approx(
        peak_signal_noise_ratio(clean, image, data_range=1), abs=1e-5
    )
