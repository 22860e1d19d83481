"""SSIMULACRA 2 (version 2.1), Jon Sneyers's score of how alike two pictures look.

100 is perfect, 90 cannot be told from the reference, 70 is good, and 30 is poor. The weights and
other constants are the published ones, which were fitted to people's ratings.
"""

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Doubles, Floats, Tile, planes_of, to_pixels, to_planes, trim
from denoise_gui._base.threads import mapped

SMALLEST_SIDE = 8  # pixels
_SCALES = 6
_BLOCK = 256  # pixels a side, which are scored at a time
# JPEG XL's XYB: from linear sRGB to the three kinds of cone, and their signal in the dark.
_CONES = np.array(
    [(0.3, 0.622, 0.078), (0.23, 0.692, 0.078), (0.24342269, 0.20476744, 0.55180987)], np.float32
)
_DARK_LIGHT = np.float32(0.0037930733)
# The impulse response of the reference program's recursive Gaussian of σ 1.5.
_TAPS = np.array([0.00941437, 0.03601113, 0.10933537, 0.2129286, 0.26462106])
_TAPS = np.concatenate([_TAPS, _TAPS[-2::-1]])
_REACH = len(_TAPS) // 2
_STEADYING = np.float32(0.0009)  # SSIM's constant for the variances
# A row for each scale of X, then of Y, then of B. In it, the weights of the mean of three errors
# (unlike structure, added edges, and lost edges), and then of their 4-norms.
_WEIGHTS = np.array([
    (0, 0.00073766067, 0, 0, 0.00077934817, 0),
    (0, 0.00043711557, 0, 1.1041726, 0.00066284834, 0.00015231633),
    (0, 0.0016406437, 0, 1.8422456, 11.441173, 0),
    (0.00079891094, 0.00017681644, 0, 1.8787595, 10.94907, 0),
    (0.0007289347, 0.96779371, 0, 0.00014003424, 0.9981767, 0.00031949756),
    (0.00045509921, 0, 0, 0.0013648766, 0, 0),
    (0, 0, 0, 7.4668903, 0, 17.445834),
    (0.00062356016, 0, 0, 6.6836781, 0.00037724408, 1.0278899),
    (225.20515, 0, 0, 19.213238, 0.0011401525, 0.0012377556),
    (176.39318, 0, 0, 24.43301, 0.28520803, 0.00044854369),
    (0, 0, 0, 34.779063, 44.835625, 0),
    (0, 0, 0, 0, 0, 0),
    (0, 0.00086805566, 0, 0, 0, 0),
    (0, 0.00053131919, 0, 0.00016533814, 0, 0),
    (0, 0, 0, 0.00041791718, 0.0017290828, 0),
    (0.0020827006, 0, 0, 8.8269828, 23.192433, 0),
    (95.10805, 0.9863978, 0.98343828, 0.0012286405, 171.26673, 0.98078589),
    (0, 0, 0, 0.00051300646, 0, 0.00010854058),
])  # fmt: skip


def _to_xyb(light: Floats) -> Floats:
    """Planes of linear sRGB (1 or 3, height, width) as X, Y and B, each about 0 to 1."""
    red, green, blue = np.broadcast_to(light, (3, *light.shape[1:]))
    long, medium, short = (
        np.cbrt(r * red + g * green + b * blue + _DARK_LIGHT) - np.cbrt(_DARK_LIGHT)
        for r, g, b in _CONES
    )
    y = (long + medium) / 2
    return np.stack([7 * (long - medium) + 0.42, y + 0.01, short - y + 0.55])


def _blurred(planes: Floats) -> Floats:
    return correlate(planes, _TAPS, _TAPS)


def _error_sums(image: Floats, reference: Floats, block: Tile) -> Doubles:
    """For a block of two pictures' light: the sums of the errors, and of their fourth powers.

    The result is (channels, 6), in the order of a row of _WEIGHTS.
    """
    wider = block.grown(_REACH)
    inside = wider.intersection(Tile(0, 0, *image.shape[1:]))
    assert inside is not None
    # Beyond the edge there is nothing, as in the reference program.
    x, y = np.zeros((2, 3, wider.height, wider.width), np.float32)
    for planes, light in ((x, image), (y, reference)):
        planes[:, *inside.relative_to(wider).slices] = _to_xyb(light[:, *inside.slices])
    mean_x, mean_y = _blurred(x), _blurred(y)
    shift = (mean_x - mean_y) ** 2
    # Twice the covariance is the sum of the variances, less that of the difference.
    variances = _blurred(x * x + y * y) - mean_x * mean_x - mean_y * mean_y
    unlike = (_blurred((x - y) ** 2) - shift) / (variances + _STEADYING)
    structure = np.maximum(shift + unlike - shift * unlike, 0)
    edges_x, edges_y = np.abs(trim(x, _REACH) - mean_x), np.abs(trim(y, _REACH) - mean_y)
    added = (edges_x - edges_y) / (1 + edges_y)
    errors = np.stack([structure, np.maximum(added, 0), np.maximum(-added, 0)], axis=1)
    squares = (errors * errors).reshape(3, 3, -1).astype(float)
    return np.hstack([errors.sum(axis=(2, 3), dtype=float), (squares * squares).sum(axis=2)])


def _errors(image: Floats, reference: Floats) -> Doubles:
    """The means and 4-norms of the errors at one scale, (channels, 6)."""
    frame = Tile(0, 0, *image.shape[1:])
    sums = mapped(lambda block: _error_sums(image, reference, block), frame.blocks(_BLOCK))
    return (np.sum(sums, axis=0) / (frame.height * frame.width)) ** np.repeat([1, 1 / 4], 3)


def _halved(light: Floats) -> Floats:
    """The mean of each 2×2 pixels of planes. An odd edge is repeated."""
    even = planes_of(to_pixels(light), Tile(0, 0, *light.shape[1:]).aligned(2))
    return correlate(even, [0.5, 0.5], [0.5, 0.5], 2)


def ssimulacra2(image: Floats, reference: Floats) -> float | None:
    """The score of sRGB pixels, (height, width[, 3]) on 0..1; None if they are too few."""
    if min(image.shape[:2]) < SMALLEST_SIDE:
        return None
    lights = [to_linear(to_planes(pixels).clip(0, 1)) for pixels in (image, reference)]
    by_scale = [_errors(*lights)]
    while len(by_scale) < _SCALES and min(lights[0].shape[1:]) >= SMALLEST_SIDE:
        lights = [_halved(light) for light in lights]
        by_scale.append(_errors(*lights))
    # With fewer scales, the reference program still takes its weights in order.
    errors = np.stack(by_scale, axis=1).reshape(-1, 6)
    total = 0.9562382616834844 * float((errors * _WEIGHTS[: len(errors)]).sum())
    total = 2.326765642916932 * total - 0.020884521182843837 * total**2 + 6.2484966e-05 * total**3
    return 100 - 10 * total**0.6276336467831387
