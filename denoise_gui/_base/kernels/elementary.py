"""Powers, logarithms and sines of whole vectors, for which LLVM would call C lane by lane."""

import math
from collections.abc import Sequence

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.lanes import MANTISSA_BITS, ROUNDER
from denoise_gui._base.kernels.tracing import FLOAT, INT32, Value, built_in, choose, traced

# A polynomial that is close to 2 ** x for x within ±0.5, from the highest power down.
_POWER_OF_TWO_SERIES = 0.00958285, 0.05590643, 0.24024099, 0.69312419, 1.0
_ROOT_HALF_BITS = 0x3F3504F3  # of √½ as a float32


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """The coefficients go from the highest power down."""
    total = lanes.filled(coefficients[0], x.width)
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


@traced
def power_of_two(exponent: Value) -> Value:
    """2 ** exponent, for exponents within ±125, to 4 parts in a million. 2 ** 0 is exactly 1."""
    shifted = exponent + ROUNDER
    series = _polynomial(exponent - (shifted - ROUNDER), _POWER_OF_TWO_SERIES)
    # The whole part is added to the exponent's bits, which lie above the mantissa's.
    return (series.bits_as(INT32) + (shifted.bits_as(INT32) << MANTISSA_BITS)).bits_as(FLOAT)


def logarithm(value: Value) -> Value:
    """The natural logarithm of positive, normal numbers, to float32's precision."""
    exponent = value.bits_as(INT32) - _ROOT_HALF_BITS >> MANTISSA_BITS
    mantissa = (value.bits_as(INT32) - (exponent << MANTISSA_BITS)).bits_as(FLOAT)  # √½ to √2
    ratio = (mantissa - 1) / (mantissa + 1)
    series = _polynomial(ratio * ratio, [2 / power for power in (7, 5, 3, 1)])
    return lanes.as_floats(exponent) * math.log(2) + ratio * series


def sine_of_turns(turns: Value) -> Value:
    """sin(2π × turns), to within 1e-6."""
    near = turns - lanes.rounded(turns)
    near = choose(near > 0.25, 0.5 - near, choose(near < -0.25, -0.5 - near, near))
    angle = 2 * math.pi * near
    taylor = [(-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(6))]
    return angle * _polynomial(angle * angle, taylor)


def power(number: Value, exponent: float) -> Value:
    """One number to a power, by C's own function."""
    return built_in("llvm.pow.f32", FLOAT, number.llvm, FLOAT(float(exponent)))
