"""Between sRGB-encoded values and linear light. Both continue beyond 0..1."""

from typing import Any

import numpy as np


def power(values: Any, exponent: float) -> Any:
    """`values ** exponent`, with anything below zero as (nearly) zero. This form vectorises."""
    result = np.log(np.maximum(values, 1e-20))
    result *= exponent
    return np.exp(result, out=result)


def to_linear(encoded: Any) -> Any:
    return np.where(encoded <= 0.04045, encoded / 12.92, power((encoded + 0.055) / 1.055, 2.4))


def to_encoded(linear: Any) -> Any:
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * power(linear, 1 / 2.4) - 0.055)
