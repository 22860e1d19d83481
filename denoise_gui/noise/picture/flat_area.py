"""The noise of an area that the user says is flat, for when the estimate is fooled."""

from dataclasses import replace

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Floats, Tile, to_luma_chroma, to_planes
from denoise_gui.noise.model import FREQUENCIES, NoiseModel

SMALLEST_SIDE, _LARGEST_SIDE = 16, 384  # pixels
_TREND = 3  # the slowest waves along each side are the light's, not noise
# Of a flat area's variance: what its roughest places may have, and what may survive averaging.
_MOST_UNEVENNESS, _MOST_COARSE = 3, 0.08
_BANDING = 0.7 / 255  # times the mean brightness: a smaller standard deviation is banding at most
_WIDEST_RATIO = 25  # either way, between the variance at any brightness and that in the area
_GRAIN = 5  # pixels of a mean that fine noise shares
_FEWEST = 12  # coefficients that make a ring of frequencies worth believing


def middle_of(area: Tile) -> Tile:
    """The part of an area that is measured: at most _LARGEST_SIDE of its middle, on even edges."""
    y, x = (area.top + area.bottom) // 4 * 2, (area.left + area.right) // 4 * 2
    whole = Tile(*(edge // 2 * 2 for edge in area))
    return Tile(y, x, y, x).grown(_LARGEST_SIDE // 2).intersection(whole) or area


def measured_in(pixels: Floats, estimated: NoiseModel) -> NoiseModel:
    """The noise of a flat area's pixels, (height, width) or (height, width, 3).

    Its spectrum and level are measured. How it varies with brightness is taken from `estimated`,
    the noise of the whole photo.
    """
    from scipy.fft import dctn

    planes = to_luma_chroma(to_planes(pixels))
    power = dctn(planes.astype(float), axes=(1, 2), norm="ortho") ** 2 + 1e-16
    down, along = np.indices(planes.shape[1:])
    radius = np.hypot(down / planes.shape[1], along / planes.shape[2]) / 2 + 1e-9
    ring = np.rint(np.interp(np.log(radius), np.log(FREQUENCIES), range(len(FREQUENCIES))))
    # A ramp leaks along both axes.
    usable = (down > 0) & (along > 0) & (down + along > _TREND)
    rings = [usable & (ring == index) for index in range(len(FREQUENCIES))]
    known = [index for index, members in enumerate(rings) if members.sum() >= _FEWEST]
    spectrum = []
    for channel in power:
        ring_means = [channel[rings[index]].mean() for index in known]
        spectrum.append(np.interp(range(len(rings)), known, ring_means))
    by_brightness = estimated.variance + 1e-16
    in_area = [np.interp(planes[0].mean(), estimated.brightness, row) for row in by_brightness]
    level = (by_brightness / np.array(in_area)[:, None]).clip(1 / _WIDEST_RATIO, _WIDEST_RATIO)
    model = NoiseModel.from_power(estimated.brightness, estimated.share, level, np.array(spectrum))
    return replace(
        model,
        impulses=estimated.impulses,
        span=estimated.span,
        plain=estimated.plain,
        clipped=estimated.clipped,
    )


def is_flat(pixels: Floats) -> bool:
    """Whether pixels, (height, width) or (height, width, 3), show only noise and a gentle slope.

    Noise is about as strong everywhere, and little of it survives averaging. An edge fails the
    first, and shapes or folds the second.
    """
    luma = to_luma_chroma(to_planes(pixels))[0].astype(float)
    if min(luma.shape) < SMALLEST_SIDE // 2:
        return False
    # Orthonormal polynomials along each side, for the slope of light that is taken off.
    down, along = (
        np.linalg.qr(np.vander(np.linspace(-1, 1, side), _TREND))[0] for side in luma.shape
    )
    residual = (luma - down @ (down.T @ luma @ along) @ along.T)[None].astype(np.float32)
    variance = float(residual.var())
    if variance < (_BANDING * luma.mean()) ** 2 + 1e-14:
        return True
    side = min(max(min(luma.shape) // 4, 5), 24)
    means, squares = box_mean(residual, side), box_mean(residual * residual, side)
    unevenness = np.quantile(squares, 0.99) / variance
    coarse = np.mean(means**2) / variance - _GRAIN / side**2
    return bool(unevenness < _MOST_UNEVENNESS and coarse < _MOST_COARSE)
