"""Eight float32 lanes, or sixteen, as one value inside kernels and `traced` functions.

LLVM's own vectoriser cannot hold an 8×8 block in registers or transpose it. These functions emit
portable LLVM vector code, which becomes AVX-512, AVX, SSE or NEON instructions.
`+`, `-`, `*` and `/` work lane by lane. Nothing here checks bounds, and `base` is always a pointer
to float32.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from denoise_gui._base import recycling
from denoise_gui._base.kernels.precompiled import has_feature
from denoise_gui._base.kernels.tracing import (
    FLOAT,
    FUSE,
    INDEX,
    INT32,
    LanesType,
    Value,
    as_type,
    builder,
    built_in,
    choose,
    shuffled,
    traced,
)
from denoise_gui._base.planes import Floats

WIDTH, WIDE = 8, 16  # the lanes of a usual vector, and of a wide one

INT16 = ir.IntType(16)
MANTISSA_BITS = 23  # of a float32
ROUNDER = 1.5 * 2**MANTISSA_BITS  # Adding it rounds to a whole number, held in the lowest bits.


def has_wide_registers() -> bool:
    """Whether one register holds sixteen lanes."""
    return has_feature("avx512f")


NATIVE = WIDE if has_wide_registers() else WIDTH  # the lanes of work that needs many registers


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector in it lies across two."""
    memory = recycling.floats(math.prod(shape) + WIDE)
    start = -memory.ctypes.data // memory.itemsize % WIDE
    return memory[start : start - WIDE].reshape(shape)


def _define_operator(operation: Any, instruction: str) -> None:
    """Make a Python operator on two vectors of one width compile to an LLVM instruction."""

    @type_callable(operation)
    def infer(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, LanesType) and a == b else None

    @lower_builtin(operation, LanesType, LanesType)
    def emit(context: Any, into: Any, signature: Any, args: Any) -> Any:
        return getattr(into, instruction)(*args, flags=FUSE)


for _operations, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
):
    for _operation in _operations:
        _define_operator(_operation, _instruction)


def _pointer(typing: Any, array: Any) -> Any:
    """A pointer to the start of a C-contiguous array.

    The array must be a kernel's argument, or it may be freed.
    """
    if array.layout != "C":
        return None

    def emit(context: Any, into: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, into, args[0]).data

    return types.CPointer(array.dtype)(array), emit


pointer: Any = intrinsic(_pointer)


def load_lanes(base: Value, index: Any, width: int) -> Value:
    """The vector `base[index : index + width]`."""
    kind = ir.VectorType(base.llvm.type.pointee, width)
    place = builder().bitcast(base.address(index), kind.as_pointer())
    return Value(builder().load(place, align=1))


@traced
def load(base: Value, index: Any) -> Value:
    """The vector `base[index : index + 8]`."""
    return load_lanes(base, index, WIDTH)


@traced
def load_wide(base: Value, index: Any) -> Value:
    """The wide vector `base[index : index + 16]`. Arithmetic and comparisons take it too."""
    return load_lanes(base, index, WIDE)


@traced
def store(base: Value, index: Any, value: Value) -> None:
    """Write all the lanes of a vector, from `base[index]` on."""
    place = builder().bitcast(base.address(index), value.llvm.type.as_pointer())
    builder().store(value.llvm, place, align=1)


def whole(value: Value, bits: int = 32) -> Value:
    """Each lane rounded towards zero, as an integer of so many bits, which it must fit."""
    ints = builder().fptosi(value.llvm, ir.VectorType(INT32, value.width))
    return Value(builder().trunc(ints, ir.VectorType(ir.IntType(bits), value.width)))


def as_floats(ints: Value) -> Value:
    """Each lane of signed integers as a float."""
    return Value(builder().sitofp(ints.llvm, ir.VectorType(FLOAT, ints.width)))


def store_whole(base: Value, index: Any, value: Value) -> None:
    """Round the lanes to int16, which they must fit, and write them from `base[index]` on."""
    bits = (value + ROUNDER).bits_as(INT32).llvm
    store(base, index, Value(builder().trunc(bits, ir.VectorType(INT16, value.width))))


@traced
def prefetch(base: Value, index: Any) -> None:
    """Start bringing `base[index]` into the second cache. It may lie anywhere: nothing is read."""
    address = builder().bitcast(base.address(index), cgutils.voidptr_t)
    to_read, soon, as_data = INT32(0), INT32(2), INT32(1)
    built_in("llvm.prefetch.p0", ir.VoidType(), address, to_read, soon, as_data)


def filled(number: Any, width: int) -> Value:
    """A vector with one number in so many lanes."""
    return Value(as_type(number, ir.VectorType(FLOAT, width)))


@traced
def splat(number: Any) -> Value:
    """A vector with one number in all eight lanes."""
    return filled(number, WIDTH)


@traced
def splat_wide(number: Any) -> Value:
    """A wide vector with one number in all sixteen lanes."""
    return filled(number, WIDE)


load_native = load_wide if has_wide_registers() else load


def joined(parts: Sequence[Value]) -> Value:
    """One vector of the lanes of one, two or four vectors."""
    if len(parts) == 1:
        return parts[0]
    low, high = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
    return shuffled(low, high, range(2 * low.width))


def interleaved(planes: Sequence[Value]) -> Value:
    """One vector with the first lane of each of three, then their second lanes, and so on."""
    width = planes[0].width
    order = [plane * width + lane for lane in range(width) for plane in range(3)]
    return shuffled(joined(planes[:2]), joined([planes[2]] * 2), order)


def parts_of(value: Value, width: int = WIDTH) -> list[Value]:
    """A vector cut into vectors of `width` lanes."""
    starts = range(0, value.width, width)
    return [shuffled(value, value, range(first, first + width)) for first in starts]


@traced
def minimum(a: Any, b: Any) -> Value:
    """The smaller value in each lane."""
    return choose(a < b, a, b)


@traced
def maximum(a: Any, b: Any) -> Value:
    """The larger value in each lane."""
    return choose(a > b, a, b)


@traced
def where_below(a: Value, b: Value, then: Value, otherwise: Value) -> Value:
    """`np.where(a < b, then, otherwise)`."""
    return choose(a < b, then, otherwise)


@traced
def absolute(value: Value) -> Value:
    """The absolute value of a number, or of each lane."""
    return _of_floats("fabs", value)


@traced
def square_root(value: Value) -> Value:
    """The square root of a number, or of each lane."""
    return _of_floats("sqrt", value)


def floor(value: Value) -> Value:
    """The largest whole number that is no larger, as a float, in each lane."""
    return _of_floats("floor", value)


def rounded(value: Value) -> Value:
    """The nearest whole number, as a float, in each lane."""
    return _of_floats("nearbyint", value)


def clipped(value: Value, low: Any, high: Any) -> Value:
    """`np.clip`."""
    return minimum(maximum(value, low), high)


def _of_floats(name: str, value: Value) -> Value:
    lanes = f"v{value.width}" if isinstance(value.llvm.type, ir.VectorType) else ""
    return built_in(f"llvm.{name}.{lanes}f32", value.llvm.type, value.llvm)


def first_lane(value: Value) -> Value:
    return Value(builder().extract_element(value.llvm, INT32(0)))


def _reduced(value: Value, combine: Callable[[Value, Value], Value]) -> Value:
    """One number from all the lanes, by combining them in pairs until one is left."""
    while value.width > 1:
        value = combine(*parts_of(value, value.width // 2))
    return first_lane(value)


@traced
def total(value: Value) -> Value:
    """The sum of the lanes."""
    return _reduced(value, operator.add)


@traced
def largest(value: Value) -> Value:
    """The largest of the lanes."""
    return _reduced(value, maximum)


def bits_of(conditions: Value) -> Value:
    """An integer whose bit i is set where lane i of a comparison holds."""
    bits = builder().bitcast(conditions.llvm, ir.IntType(conditions.width))
    return Value(builder().zext(bits, INDEX))


@traced
def count_bits(bits: Value) -> Value:
    """How many bits of an integer are set."""
    return Value(builder().ctpop(bits.llvm))


@traced
def lowest_bit(bits: Value) -> Value:
    """The position of an integer's lowest set bit; 64 if there is none."""
    return Value(builder().cttz(bits.llvm, cgutils.false_bit))


@traced
def transpose(rows: Sequence[Value]) -> list[Value]:
    """Transpose eight vectors as an 8×8 matrix; or wide ones, as two side by side."""
    values, width = list(rows), rows[0].width
    # Each round shuffles pairs of rows: how far apart they are, and the lanes that each then gets.
    rounds = (
        (1, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
        (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
        (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
    )

    def in_each_half(order: list[int]) -> list[int]:
        """A shuffle of two eight-lane vectors, repeated for each half of two wide ones."""
        halves = range(0, width, WIDTH)
        return [half + lane % WIDTH + lane // WIDTH * width for half in halves for lane in order]

    for distance, low, high in rounds:
        for i in range(WIDTH):
            if not i & distance:  # the first row of a pair
                a, b = values[i], values[i + distance]
                values[i] = shuffled(a, b, in_each_half(low))
                values[i + distance] = shuffled(a, b, in_each_half(high))
    return [values[i] for i in (0, 2, 1, 3, 4, 6, 5, 7)]
