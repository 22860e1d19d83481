"""The noise of an area that the user says is flat, for when the estimate is fooled."""

from dataclasses import replace

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Floats, Tile, to_luma_chroma, to_planes
from denoise_gui.noise.model import FREQUENCIES, NoiseModel

SMALLEST_SIDE, _LARGEST_SIDE = 16, 384
_TREND = 3  # the slowest waves along each side are the light's, not noise
_MOST_UNEVENNESS, _MOST_COARSE = 3, 0.08
_GRAIN = 5  # pixels of a mean that fine noise shares
_FEWEST = 12  # coefficients that make a ring of frequencies worth believing


def middle_of(area: Tile) -> Tile:
    """As much of it as is measured, on even edges."""
    y, x = (area.top + area.bottom) // 4 * 2, (area.left + area.right) // 4 * 2
    whole = Tile(*(edge // 2 * 2 for edge in area))
    return Tile(y, x, y, x).grown(_LARGEST_SIDE // 2).intersection(whole) or area


def measured_in(pixels: Floats, estimated: NoiseModel) -> NoiseModel:
    """The spectrum and level of these pixels. Only the course over brightness is estimated."""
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
    spectrum = [
        np.interp(range(len(rings)), known, [channel[rings[index]].mean() for index in known])
        for channel in power
    ]
    course = estimated.variance + 1e-16
    here = [np.interp(planes[0].mean(), estimated.brightness, row) for row in course]
    level = (course / np.array(here)[:, None]).clip(1 / 25, 25)
    model = NoiseModel.from_power(estimated.brightness, estimated.share, level, np.array(spectrum))
    kept = {name: getattr(estimated, name) for name in ("impulses", "span", "plain", "clipped")}
    return replace(model, **kept)


def is_flat(pixels: Floats) -> bool:
    """Whether noise and a gentle slope of light are all that there is.

    Noise is about as strong everywhere, and little of it survives averaging. An edge fails the
    first, and shapes or folds the second.
    """
    luma = to_luma_chroma(to_planes(pixels))[0].astype(float)
    if min(luma.shape) < SMALLEST_SIDE // 2:
        return False
    down, along = (
        np.linalg.qr(np.vander(np.linspace(-1, 1, side), _TREND))[0] for side in luma.shape
    )
    rest = (luma - down @ (down.T @ luma @ along) @ along.T)[None].astype(np.float32)
    if (variance := float(rest.var())) < (0.7 / 255 * luma.mean()) ** 2 + 1e-14:  # banding at most
        return True
    side = min(max(min(luma.shape) // 4, 5), 24)
    means, squares = box_mean(rest, side), box_mean(rest * rest, side)
    unevenness = np.quantile(squares, 0.99) / variance
    coarse = np.mean(means**2) / variance - _GRAIN / side**2
    return bool(unevenness < _MOST_UNEVENNESS and coarse < _MOST_COARSE)
