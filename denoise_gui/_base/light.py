"""Between sRGB-encoded values and linear light. Both continue beyond 0..1."""

from typing import Any

import numpy as np


def power(values: Any, exponent: float) -> Any:
    """`values ** exponent`, with anything below zero as (nearly) zero. This form vectorises."""
    result = np.maximum(values, 1e-12)
    np.log(result, out=result)
    result *= exponent
    return np.exp(result, out=result)


def to_linear(encoded: Any) -> Any:
    linear = power(encoded + 0.055, 2.4)
    linear *= 1.055**-2.4
    return np.divide(encoded, 12.92, out=linear, where=encoded <= 0.04045)


def to_encoded(linear: Any) -> Any:
    encoded = power(linear, 1 / 2.4)
    encoded *= 1.055
    encoded -= 0.055
    return np.multiply(linear, 12.92, out=encoded, where=linear <= 0.0031308)
