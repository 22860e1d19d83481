"""Between sRGB-encoded values and linear light. Both continue beyond 0..1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# sRGB's curve is a straight line near black, and above that a power with an offset.
SRGB_SLOPE = 12.92
SRGB_GAMMA = 2.4
SRGB_OFFSET = 0.055
SRGB_SCALE = 1.055  # 1 + the offset, so that white stays at 1
# Where the line ends: as an encoded value, and in linear light.
SRGB_TOE = 0.04045
_LINEAR_TOE = 0.0031308
_NEARLY_ZERO = 1e-12  # in place of values that have no logarithm


def power(values: NDArray[Any], exponent: float) -> NDArray[Any]:
    """`values ** exponent`, with anything below zero as (nearly) zero. This form vectorises."""
    result = np.maximum(values, _NEARLY_ZERO)
    np.log(result, out=result)
    result *= exponent
    return np.exp(result, out=result)


def to_linear(encoded: NDArray[Any]) -> NDArray[Any]:
    """The linear light of sRGB-encoded floats, in a new array of the same shape. White is 1."""
    linear = power(encoded + SRGB_OFFSET, SRGB_GAMMA)
    linear *= SRGB_SCALE**-SRGB_GAMMA
    return np.divide(encoded, SRGB_SLOPE, out=linear, where=encoded <= SRGB_TOE)


def to_encoded(linear: NDArray[Any]) -> NDArray[Any]:
    """The sRGB encoding of linear light, in a new array of the same shape. White is 1."""
    encoded = power(linear, 1 / SRGB_GAMMA)
    encoded *= SRGB_SCALE
    encoded -= SRGB_OFFSET
    return np.multiply(linear, SRGB_SLOPE, out=encoded, where=linear <= _LINEAR_TOE)
