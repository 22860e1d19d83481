"""Eight float32 lanes, or sixteen, as one value inside Numba kernels.

LLVM's own vectoriser cannot hold an 8×8 block in registers or transpose it. These intrinsics emit
portable LLVM vector code, which becomes AVX-512, AVX, SSE or NEON instructions.
`+`, `-`, `*` and `/` work lane by lane. Nothing here checks bounds.

Each function's body runs while compiling: it gets types, and returns a signature and an emitter.
Its docstring says what a call does in a kernel. `base` is always a float32 pointer, from `pointer`.
"""

import math
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

from denoise_gui._base import recycling
from denoise_gui._base.kernels.precompiled import has_feature
from denoise_gui._base.planes import Floats

WIDTH, WIDE = 8, 16  # the lanes of a usual vector, and of a wide one

intrinsic: Any = _intrinsic
_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(_INT, WIDTH)
# Lets a multiply and an add fuse. Sums are never reordered, so results do not depend on tiling.
_FUSE = ("contract",)
_MANTISSA_BITS = 23  # of a float32
_ALL_BUT_THE_SIGN = 0x7FFFFFFF  # a mask for a float32's bits
# A polynomial that is close to 2 ** x for x within ±0.5, from the highest power down.
_POWER_OF_TWO_SERIES = 0.00958285, 0.05590643, 0.24024099, 0.69312419, 1.0


def has_wide_registers() -> bool:
    """Whether one register holds sixteen lanes."""
    return has_feature("avx512f")


NATIVE = WIDE if has_wide_registers() else WIDTH  # the lanes of work that needs many registers


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector in it lies across two."""
    memory = recycling.floats(math.prod(shape) + WIDE)
    start = -memory.ctypes.data // memory.itemsize % WIDE
    return memory[start : start - WIDE].reshape(shape)


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's type for a vector of `width` float32 lanes."""

    def __init__(self, width: int) -> None:
        self.width, self.vector = width, ir.VectorType(ir.FloatType(), width)
        super().__init__(name=f"float32x{width}")

    def __reduce__(self) -> Any:
        return _LanesType, (self.width,)


_lanes, _wide = _LanesType(WIDTH), _LanesType(WIDE)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _define_operator(operation: Any, instruction: str) -> None:
    """Make a Python operator on two vectors of one width compile to an LLVM instruction."""

    @type_callable(operation)
    def infer(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, _LanesType) and a == b else None

    @lower_builtin(operation, _LanesType, _LanesType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=_FUSE)


for _operations, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
):
    for _operation in _operations:
        _define_operator(_operation, _instruction)


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    """Emit a vector of the lanes that `order` picks from those of `a` followed by those of `b`."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _address(builder: Any, base: Any, index: Any, vector: Any) -> Any:
    """Emit the address of `base[index]`, as a pointer to the LLVM type `vector`."""
    return builder.bitcast(builder.gep(base, [index], inbounds=True), vector.as_pointer())


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _reduce(builder: Any, value: Any, combine: Any) -> Any:
    """Emit one number from all the lanes, by combining them in pairs until one is left."""
    width = value.type.count
    distance = width // 2
    while distance:
        partner = _shuffle(builder, value, value, [lane ^ distance for lane in range(width)])
        value = combine(value, partner)
        distance //= 2
    return builder.extract_element(value, _INT(0))


def _bits_below(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(a.type.count))
    return builder.zext(bits, ir.IntType(64))


@intrinsic
def pointer(typing: Any, array: Any) -> Any:
    """A pointer to the start of a C-contiguous array.

    The array must be a kernel's argument, or it may be freed.
    """
    if array.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), emit


def _loading(kind: _LanesType) -> Any:
    """The signature and emitter of an intrinsic that loads a vector of this kind."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(builder, args[0], args[1], kind.vector), align=4)

    return kind(types.CPointer(types.float32), types.intp), emit


@intrinsic
def load(typing: Any, base: Any, index: Any) -> Any:
    """The vector `base[index : index + 8]`."""
    return _loading(_lanes)


@intrinsic
def load_wide(typing: Any, base: Any, index: Any) -> Any:
    """The wide vector `base[index : index + 16]`. Arithmetic and comparisons take it too."""
    return _loading(_wide)


@intrinsic
def store(typing: Any, base: Any, index: Any, value: Any) -> Any:
    """Write all the lanes of a vector, from `base[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(builder, args[0], args[1], value.vector), align=4)
        return context.get_dummy_value()

    return types.none(types.CPointer(types.float32), types.intp, value), emit


@intrinsic
def store_whole(typing: Any, base: Any, index: Any, value: Any) -> Any:
    """Round a vector's lanes to int16, which they must fit, and write those from `base[index]` on.

    They take the room of half as many floats.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Adding this rounds to a whole number, and leaves it in the lowest bits.
        rounder = ir.Constant(value.vector, [1.5 * 2**_MANTISSA_BITS] * value.width)
        bits = builder.bitcast(
            builder.fadd(args[2], rounder, flags=_FUSE), ir.VectorType(_INT, value.width)
        )
        shorts = ir.VectorType(ir.IntType(16), value.width)
        builder.store(
            builder.trunc(bits, shorts), _address(builder, args[0], args[1], shorts), align=4
        )
        return context.get_dummy_value()

    return types.none(types.CPointer(types.float32), types.intp, value), emit


@intrinsic
def prefetch(typing: Any, base: Any, index: Any) -> Any:
    """Start bringing `base[index]` into the second cache. It may lie anywhere: nothing is read."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(2), _INT(1)])  # to read, soon, as data
        return context.get_dummy_value()

    return types.none(types.CPointer(types.float32), types.intp), emit


def _splatting(kind: _LanesType) -> Any:
    """The signature and emitter of an intrinsic that fills a vector of this kind with a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(kind.vector, ir.Undefined), args[0], _INT(0))
        return _shuffle(builder, first, first, [0] * kind.width)

    return kind(types.float32), emit


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """A vector with one number in all eight lanes."""
    return _splatting(_lanes)


@intrinsic
def splat_wide(typing: Any, number: Any) -> Any:
    """A wide vector with one number in all sixteen lanes."""
    return _splatting(_wide)


load_native = load_wide if has_wide_registers() else load
splat_native = splat_wide if has_wide_registers() else splat


@intrinsic
def splat_like(typing: Any, other: Any, number: Any) -> Any:
    """A vector with one number in as many lanes as `other` has."""
    _, emit_splat = _splatting(other)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit_splat(context, builder, signature, args[1:])

    return other(other, types.float32), emit


@intrinsic
def join(typing: Any, low: Any, high: Any) -> Any:
    """A wide vector of the eight lanes of `low`, followed by the eight of `high`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], list(range(WIDE)))

    return _wide(_lanes, _lanes), emit


@intrinsic
def split(typing: Any, value: Any) -> Any:
    """The first eight lanes of a wide vector, and the last eight, as a tuple of two vectors."""
    both = types.UniTuple(_lanes, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        halves = [_shuffle(builder, args[0], args[0], [*range(i, i + WIDTH)]) for i in (0, WIDTH)]
        return context.make_tuple(builder, both, halves)

    return both(_wide), emit


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller value in each lane."""
    return a(a, a), lambda context, builder, _, args: _smaller(builder, *args)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger value in each lane."""
    return a(a, a), lambda context, builder, _, args: _larger(builder, *args)


@intrinsic
def where_below(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`np.where(a < b, then, otherwise)`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return a(a, a, a, a), emit


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _reduce(builder, args[0], builder.fadd)

    return types.float32(value), emit


@intrinsic
def largest(typing: Any, value: Any) -> Any:
    """The largest of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _reduce(builder, args[0], lambda a, b: _larger(builder, a, b))

    return types.float32(value), emit


@intrinsic
def bits_below(typing: Any, a: Any, b: Any) -> Any:
    """An integer whose bit i is set where lane i of `a` is below that of `b`."""
    return types.int64(a, a), lambda context, builder, _, args: _bits_below(builder, *args)


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    """How many bits of an integer are set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The position of an integer's lowest set bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.int64(types.int64), emit


@intrinsic
def tag(typing: Any, value: Any, first: Any, mask: Any) -> Any:
    """Replace the mantissa bits in `mask` with `first + lane`, so a value carries its index."""
    width = value.width
    ints = ir.VectorType(_INT, width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def spread(number: Any) -> Any:
            in_first_lane = builder.insert_element(ir.Constant(ints, ir.Undefined), number, _INT(0))
            return _shuffle(builder, in_first_lane, in_first_lane, [0] * width)

        kept = builder.and_(builder.bitcast(args[0], ints), spread(builder.not_(args[2])))
        indices = builder.add(spread(args[1]), ir.Constant(ints, list(range(width))))
        return builder.bitcast(builder.or_(kept, indices), value.vector)

    return value(value, types.int32, types.int32), emit


@intrinsic
def float_bits(typing: Any, number: Any) -> Any:
    """A float32's bits as an integer, to read a tag back."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], _INT)

    return types.int32(types.float32), emit


@intrinsic
def transpose(typing: Any, rows: Any) -> Any:
    """Transpose a tuple of eight vectors as an 8×8 matrix; or wide ones, as two side by side."""
    width = rows.dtype.width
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

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[0])
        for distance, low, high in rounds:
            for i in range(WIDTH):
                if i & distance:  # the second row of a pair
                    continue
                a, b = values[i], values[i + distance]
                values[i] = _shuffle(builder, a, b, in_each_half(low))
                values[i + distance] = _shuffle(builder, a, b, in_each_half(high))
        return context.make_tuple(builder, rows, [values[i] for i in (0, 2, 1, 3, 4, 6, 5, 7)])

    return rows(rows), emit


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """2 ** exponent, for exponents within ±125, to 4 parts in a million. 2 ** 0 is exactly 1."""
    width, floats = exponent.width, exponent.vector
    ints = ir.VectorType(_INT, width)

    def constant(number: float) -> Any:
        return ir.Constant(floats, [number] * width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Adding this rounds to a whole number, and leaves it in the lowest bits.
        rounder = constant(1.5 * 2**_MANTISSA_BITS)
        shifted = builder.fadd(args[0], rounder)
        fraction = builder.fsub(args[0], builder.fsub(shifted, rounder))
        series = constant(_POWER_OF_TWO_SERIES[0])
        for coefficient in _POWER_OF_TWO_SERIES[1:]:
            series = builder.fmul(series, fraction, flags=_FUSE)
            series = builder.fadd(series, constant(coefficient), flags=_FUSE)
        # The whole part is added to the exponent's bits, which lie above the mantissa's.
        shift = ir.Constant(ints, [_MANTISSA_BITS] * width)
        whole = builder.shl(builder.bitcast(shifted, ints), shift)
        return builder.bitcast(builder.add(builder.bitcast(series, ints), whole), floats)

    return exponent(exponent), emit


@intrinsic
def absolute(typing: Any, value: Any) -> Any:
    """The absolute value of each of eight lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = ir.Constant(_INTS, [_ALL_BUT_THE_SIGN] * WIDTH)
        return builder.bitcast(builder.and_(builder.bitcast(args[0], _INTS), mask), _FLOATS)

    return _lanes(_lanes), emit
