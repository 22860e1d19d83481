"""The inner loop of every convolution: six pixels' inputs times a matrix of weights.

A *panel* is the weights of sixteen output channels, which is one vector for each input. The loop is
written in LLVM's own terms, so that all its sums stay in registers, and so that it can use 16-bit
whole numbers where a processor multiplies those twice as fast.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from denoise_gui._base.kernels.compiler import inlined
from denoise_gui._base.kernels.lanes import WIDE, has_wide_registers, intrinsic
from denoise_gui._base.kernels.precompiled import has_feature

PIXELS = 6  # Their sums for one panel fill twelve of AVX2's sixteen registers, and 24 of NEON's 32.
_MOST_PANELS = 4 if has_wide_registers() else 1  # at a time
# VNNI multiplies pairs of 16-bit numbers, and adds them to a 32-bit sum, in one instruction.
HAS_WHOLE_PRODUCTS = has_feature("avx512vnni") or has_feature("avxvnni")
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), WIDE), ir.VectorType(ir.IntType(32), WIDE)


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    )


def _pair_products(builder: Any, a: Any, b: Any) -> Any:
    """Emit a[2i] × b[2i] + a[2i + 1] × b[2i + 1], for two vectors that hold 32 int16 each."""
    width = WIDE if has_wide_registers() else WIDE // 2
    name = "llvm.x86.avx512.pmaddw.d.512" if has_wide_registers() else "llvm.x86.avx2.pmadd.wd"
    shorts = ir.VectorType(ir.IntType(16), 2 * width)
    kind = ir.FunctionType(ir.VectorType(ir.IntType(32), width), [shorts, shorts])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    parts = []
    for first in range(0, WIDE, width):
        order = list(range(first, first + width))
        halves = [builder.bitcast(_shuffled(builder, side, side, order), shorts) for side in (a, b)]
        parts.append(builder.call(function, halves))
    return _shuffled(builder, parts[0], parts[-1], list(range(WIDE)))


def _emit_products(panels: int, whole: bool, builder: Any, arguments: Any) -> None:
    """Emit `multiply`'s work for so many panels from the first."""
    source, starts, target, ends, weights, terms, add, layout, first = arguments
    rows, row_step, count, panel_count = cgutils.unpack_tuple(builder, layout)
    number = functools.partial(ir.Constant, count.type)

    def place(base: Any, *offsets: Any) -> Any:
        address = builder.gep(base, [functools.reduce(builder.add, offsets)], inbounds=True)
        return builder.bitcast(address, _FLOATS.as_pointer())

    def load(base: Any, *offsets: Any) -> Any:
        return builder.load(place(base, *offsets), align=4)

    channels = [builder.mul(builder.add(first, number(p)), number(WIDE)) for p in range(panels)]
    starts, ends = (cgutils.unpack_tuple(builder, indices) for indices in (starts, ends))
    sums = [
        [cgutils.alloca_once(builder, _INTS if whole else _FLOATS) for _ in channels] for _ in ends
    ]
    for by_panel in sums:
        for total, channel in zip(by_panel, channels, strict=True):
            builder.store(_INTS(None) if whole else load(terms, channel), total)
    if not whole:
        with builder.if_then(add):
            for by_panel, end in zip(sums, ends, strict=True):
                for total, channel in zip(by_panel, channels, strict=True):
                    builder.store(
                        builder.fadd(builder.load(total), load(target, end, channel)), total
                    )
    with cgutils.for_range(builder, rows) as row, cgutils.for_range(builder, count) as k:
        row_start = builder.mul(builder.mul(row.index, panel_count), number(WIDE))
        step = builder.mul(k.index, number(WIDE))
        vectors = [
            load(weights, builder.mul(builder.add(row_start, c), count), step) for c in channels
        ]
        skip = builder.add(builder.mul(row.index, row_step), k.index)
        for by_panel, start in zip(sums, starts, strict=True):
            value = builder.load(builder.gep(source, [builder.add(start, skip)], inbounds=True))
            lane = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
            spread = _shuffled(builder, lane, lane, [0] * WIDE)
            for total, vector in zip(by_panel, vectors, strict=True):
                if whole:
                    more = builder.add(builder.load(total), _pair_products(builder, spread, vector))
                else:
                    product = builder.fmul(spread, vector, flags=("contract",))
                    more = builder.fadd(builder.load(total), product, flags=("contract",))
                builder.store(more, total)
    for by_panel, end in zip(sums, ends, strict=True):
        for total, channel in zip(by_panel, channels, strict=True):
            result = builder.load(total)
            if whole:
                result = builder.fmul(builder.sitofp(result, _FLOATS), load(terms, channel))
            builder.store(result, place(target, end, channel), align=4)


def _products_of(whole: bool) -> Any:
    """An intrinsic for `multiply`'s work on `panels` panels from the `first`."""

    @intrinsic
    def products(
        typing: Any, source: Any, starts: Any, target: Any, ends: Any, weights: Any, terms: Any,
        add: Any, layout: Any, first: Any, panels: Any,
    ) -> Any:  # fmt: skip
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            for count in range(1, _MOST_PANELS + 1) if HAS_WHOLE_PRODUCTS or not whole else ():
                with builder.if_then(builder.icmp_signed("==", args[-1], args[-1].type(count))):
                    _emit_products(count, whole, builder, args[:-1])
            return context.get_dummy_value()

        sixes, fours = (types.UniTuple(types.intp, length) for length in (PIXELS, 4))
        kinds = source, sixes, target, sixes, weights, terms, types.boolean, fours
        return types.none(*kinds, types.intp, types.intp), emit

    return products


_float_products, _whole_products = _products_of(False), _products_of(True)


@inlined
def panels_at_once(remaining: int) -> int:
    """How many of the remaining panels to take. One alone would leave the multipliers waiting."""
    return min(3 if remaining % 3 == 0 else 4, remaining, _MOST_PANELS)


@inlined
def multiply(
    source: Any, starts: Any, target: Any, ends: Any, weights: Any, bias: Any, add: bool,
    layout: Any,
) -> None:  # fmt: skip
    """Write six pixels' outputs, from `target[ends[i]]` on; or with `add`, add them to it.

    `layout` is the rows of inputs, the distance between those, the inputs in each, and the number
    of panels. Pixel i's first row starts at `source[starts[i]]`. `weights` points to (rows, panels,
    inputs, 16), and `bias` to the outputs'. A pixel may be given twice.
    """
    first = 0
    while first < layout[3]:
        panels = panels_at_once(layout[3] - first)
        _float_products(source, starts, target, ends, weights, bias, add, layout, first, panels)
        first += panels


@inlined
def multiply_whole(
    source: Any, starts: Any, target: Any, ends: Any, weights: Any, scales: Any, layout: Any
) -> None:
    """As `multiply`, where each input and each weight is two int16 in the room of one float.

    The sums must fit 32 bits, and are written times their output's `scales`. It needs
    HAS_WHOLE_PRODUCTS.
    """
    first = 0
    while first < layout[3]:
        panels = panels_at_once(layout[3] - first)
        _whole_products(source, starts, target, ends, weights, scales, False, layout, first, panels)
        first += panels
