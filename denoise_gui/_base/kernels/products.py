"""The inner loop of every convolution: six pixels' inputs times a matrix of weights.

A *panel* is the weights of sixteen output channels, which is one vector for each input. All the
sums stay in registers. These functions are for `traced` ones to call.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.lanes import NATIVE, WIDE, filled, has_wide_registers, load_wide
from denoise_gui._base.kernels.precompiled import has_feature
from denoise_gui._base.kernels.tracing import (
    INT32,
    Value,
    Variable,
    builder,
    built_in,
    loop,
    when,
)

PIXELS = 6  # Their sums for one panel fill twelve of AVX2's sixteen registers, and 24 of NEON's 32.
_MOST_PANELS = 4 if has_wide_registers() else 1  # at a time
# x86 multiplies pairs of 16-bit numbers and adds each pair in one instruction, in the time that one
# float takes. With VNNI, that instruction also adds to the sum.
HAS_WHOLE_PRODUCTS = has_feature("avx512bw" if has_wide_registers() else "avx2")
USES_WHOLE_NUMBERS = HAS_WHOLE_PRODUCTS  # in the layers that are made from now on


def panels_at_once(panels: int) -> int:
    """How many of so many panels to take at a time. One alone leaves the multipliers waiting."""
    return max(count for count in range(1, _MOST_PANELS + 1) if panels % count == 0)


def cases_of(at_once: Value) -> Iterator[int]:
    """Trace the body of this `for` with each value that `panels_at_once` can have."""
    for count in range(1, _MOST_PANELS + 1):
        with when(at_once.equals(count)):
            yield count


def _pair_products(a: Value, b: Value) -> Value:
    """a[2i] × b[2i] + a[2i + 1] × b[2i + 1], for two wide vectors that hold 32 int16 each."""
    name = "llvm.x86.avx512.pmaddw.d.512" if has_wide_registers() else "llvm.x86.avx2.pmadd.wd"
    shorts, sums = ir.VectorType(ir.IntType(16), 2 * NATIVE), ir.VectorType(INT32, NATIVE)
    pairs = zip(lanes.parts_of(a, NATIVE), lanes.parts_of(b, NATIVE), strict=True)
    return lanes.joined(
        [
            built_in(name, sums, *(builder().bitcast(side.llvm, shorts) for side in pair))
            for pair in pairs
        ]
    )


class Sums:
    """The outputs of PIXELS pixels in so many `panels`. They start as each panel's `bias`, or 0.

    If they are `whole`, they start as zeros, each input and each weight is two int16 in the room of
    one float, and the sums must fit 32 bits. That needs HAS_WHOLE_PRODUCTS.
    """

    def __init__(self, panels: int, bias: Sequence[Value] = (), whole: bool = False) -> None:
        zero = filled(0, WIDE).bits_as(INT32) if whole else filled(0, WIDE)
        self._panels, self._whole = range(panels), whole
        self._sums = [
            [Variable(bias[panel] if bias else zero) for panel in self._panels]
            for _ in range(PIXELS)
        ]

    def add_products(self, pixels: Sequence[Value], weights: Value, count: Any) -> None:
        """Add `count` inputs from each pixel's pointer, times `weights` (count, panels, WIDE)."""
        for k in loop(0, count):
            vectors = [load_wide(weights, WIDE * (k * len(self._panels) + p)) for p in self._panels]
            for by_panel, pixel in zip(self._sums, pixels, strict=True):
                value = filled(pixel[k], WIDE)
                for total, vector in zip(by_panel, vectors, strict=True):
                    total.value += _pair_products(value, vector) if self._whole else value * vector

    def __iter__(self) -> Iterator[tuple[int, int, Value]]:
        """Each pixel's number, each panel's first channel, and their sums as floats."""
        for pixel, by_panel in enumerate(self._sums):
            for panel, total in enumerate(by_panel):
                yield (
                    pixel,
                    WIDE * panel,
                    lanes.as_floats(total.value) if self._whole else total.value,
                )
