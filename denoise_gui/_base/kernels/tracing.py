"""Writing a kernel's inner parts as plain Python, which runs once, while the kernel is compiled.

A `traced` function gets a `Value` for each number, vector or pointer, and every operation on one
emits an LLVM instruction. So its lists, loops and helpers cost nothing when the kernel runs, and
its vectors stay in registers. It also compiles many times sooner than Numba's own code.

An `if` or a `for` on Python's values chooses or repeats what is emitted. For a branch or a loop in
the kernel itself, there are `when` and `loop`. Floats have 32 bits, and whole numbers 64.
"""

import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

FLOAT, INT32, INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(64)
# Lets a multiply and an add fuse. Sums are never reordered, so results do not depend on tiling.
FUSE = ("contract",)
_builders: list[Any] = []  # Numba compiles under a lock, so one list serves all threads.


class LanesType(types.Type):  # type: ignore[misc]
    """Numba's type for a vector of `width` float32 lanes."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"float32x{width}")

    def __reduce__(self) -> Any:
        return LanesType, (self.width,)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.VectorType(FLOAT, numba_type.width))


def builder() -> Any:
    """LLVM's builder of instructions, for the function that is being traced."""
    if not _builders:
        raise RuntimeError("a traced function can be called only from a kernel")
    return _builders[-1]


def _is_float(kind: Any) -> bool:
    return bool(getattr(kind, "element", kind) == FLOAT)


def as_type(value: Any, kind: Any) -> Any:
    """LLVM's value of type `kind` for a Value or a Python number. A scalar fills every lane."""
    if not isinstance(value, Value):
        return ir.Constant(kind, float(value) if _is_float(kind) else int(value))
    llvm, element = value.llvm, getattr(kind, "element", kind)
    if llvm.type == kind:
        return llvm
    if llvm.type == INDEX and element != INDEX:
        llvm = (builder().sitofp if element == FLOAT else builder().trunc)(llvm, element)
    if element == kind:
        return llvm
    first = Value(builder().insert_element(ir.Constant(kind, ir.Undefined), llvm, INT32(0)))
    return shuffled(first, first, [0] * kind.count).llvm


def as_float(number: "Value") -> "Value":
    """A whole number as a float."""
    return Value(as_type(number, FLOAT))


def as_index(number: "Value") -> "Value":
    """A float as a whole number, rounded towards zero."""
    return Value(builder().fptosi(number.llvm, INDEX))


def alike(*values: Any) -> list[Any]:
    """LLVM's values for these, all of the most general type among them."""
    kinds = [value.llvm.type for value in values if isinstance(value, Value)]
    kind = max(kinds, key=lambda kind: (isinstance(kind, ir.VectorType), _is_float(kind)))
    return [as_type(value, kind) for value in values]


def _arithmetic(of_floats: str, of_ints: str, reflected: bool = False) -> Any:
    def emit(this: "Value", other: Any) -> "Value":
        a, b = alike(other, this) if reflected else alike(this, other)
        if _is_float(a.type):
            return Value(getattr(builder(), of_floats)(a, b, flags=FUSE))
        return Value(getattr(builder(), of_ints)(a, b))

    return emit


def _comparison(sign: str) -> Any:
    def emit(this: "Value", other: Any) -> "Value":
        a, b = alike(this, other)
        compare = builder().fcmp_ordered if _is_float(a.type) else builder().icmp_signed
        return Value(compare(sign, a, b))

    return emit


class Value:
    """A number, a vector or a pointer that is known only when the kernel runs.

    Operators work lane by lane. A pointer is indexed like an array, without any check.
    """

    __array_ufunc__ = None  # NumPy's numbers then leave arithmetic to this class.

    def __init__(self, llvm: Any) -> None:
        self.llvm = llvm

    __add__, __radd__ = _arithmetic("fadd", "add"), _arithmetic("fadd", "add", True)
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", True)
    __mul__, __rmul__ = _arithmetic("fmul", "mul"), _arithmetic("fmul", "mul", True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv", ""), _arithmetic("fdiv", "", True)
    __mod__ = _arithmetic("", "urem")  # of numbers that are not negative
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "ashr")
    __and__, __or__ = _arithmetic("", "and_"), _arithmetic("", "or_")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    equals = _comparison("==")

    def __neg__(self) -> "Value":
        return self * -1

    def __bool__(self) -> bool:
        raise TypeError("this is not known while compiling; use `when` or `choose`")

    def address(self, index: Any) -> Any:
        """LLVM's pointer to `self[index]`."""
        return builder().gep(self.llvm, [as_type(index, INDEX)])

    def moved(self, index: Any) -> "Value":
        """The pointer to `self[index]`."""
        return Value(self.address(index))

    def pointing_to(self, element: Any) -> "Value":
        """This pointer, with its memory read as another type."""
        return Value(builder().bitcast(self.llvm, element.as_pointer()))

    def __getitem__(self, index: Any) -> "Value":
        loaded = builder().load(self.address(index))
        return Value(builder().sext(loaded, INDEX) if loaded.type == INT32 else loaded)

    def __setitem__(self, index: Any, value: Any) -> None:
        builder().store(as_type(value, self.llvm.type.pointee), self.address(index))

    @property
    def width(self) -> int:
        return int(self.llvm.type.count)

    def bits_as(self, element: Any) -> "Value":
        """A vector's bits, read as lanes of another type of the same size."""
        return Value(builder().bitcast(self.llvm, ir.VectorType(element, self.width)))


class Variable:
    """A `value` that a `loop` or a `when` may change."""

    def __init__(self, first: Value) -> None:
        self._place = cgutils.alloca_once(builder(), first.llvm.type)
        self.value = first

    @property
    def value(self) -> Value:
        return Value(builder().load(self._place))

    @value.setter
    def value(self, new: Any) -> None:
        builder().store(as_type(new, self._place.type.pointee), self._place)


def loop(start: Any, stop: Any, step: Any = 1, unrolled: bool = False) -> Iterator[Value]:
    """As `range` with a positive step, but run by the kernel. The body is traced once.

    Unless it may be `unrolled`, LLVM leaves the loop as it is, which halves the time to compile.
    """
    bounds = (as_type(bound, INDEX) for bound in (start, stop, step))
    with cgutils.for_range_slice(builder(), *bounds) as (index, _):
        yield Value(index)
        last_block = builder().block
    if not unrolled:
        last_block.terminator.set_metadata("llvm.loop", _as_written(builder().module))


def _as_written(module: Any) -> Any:
    """LLVM's note on a loop that it is neither to unroll nor to vectorise."""
    off = ["llvm.loop.unroll.disable"], ["llvm.loop.isvectorized", INT32(1)]
    note = ir.values.MDValue(
        module, [module.add_metadata(one) for one in off], str(len(module.metadata))
    )
    note.operands = (note, *note.operands)  # It is known by naming itself first.
    return note


def spans(count: Any, *widths: int) -> Iterator[tuple[Value, int]]:
    """Cover `range(count)` with vectors, as (first index, lanes), of the widest kind that fits.

    `widths` are falling powers of two, and single lanes do the rest. The body is traced for each.
    """
    done: Any = 0
    for width in (*widths, 1):
        end = count & -width
        for index in loop(done, end, width):
            yield index, width
        done = end


def when(condition: Value) -> AbstractContextManager[None]:
    """The kernel runs the body of this `with` only if `condition` holds."""
    return builder().if_then(condition.llvm)


def either(flag: Value) -> Iterator[bool]:
    """Trace the body of this `for` with True and with False. The kernel runs the one for `flag`."""
    with builder().if_else(flag.llvm) as branches:
        for value, branch in zip((True, False), branches, strict=True):
            with branch:
                yield value


def choose(condition: Value, then: Any, otherwise: Any) -> Value:
    """`np.where`, without a branch."""
    chosen = builder().select(condition.llvm, *alike(then, otherwise))
    chosen.set_metadata("unpredictable", builder().module.add_metadata([]))
    return Value(chosen)


def shuffled(a: Value, b: Value, order: Sequence[int]) -> Value:
    """The vector of the lanes that `order` picks from those of `a` followed by those of `b`."""
    mask = ir.Constant(ir.VectorType(INT32, len(order)), list(order))
    return Value(builder().shuffle_vector(a.llvm, b.llvm, mask))


def built_in(name: str, result: Any, *arguments: Any) -> Value:
    """Call one of LLVM's own functions, whose result has the type `result`, on LLVM's values."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder().module, kind, name)
    return Value(builder().call(function, arguments))


@contextmanager
def _building(new: Any) -> Iterator[None]:
    _builders.append(new)
    try:
        yield
    finally:
        _builders.pop()


def _from_numba(context: Any, kind: Any, llvm: Any) -> Any:
    """A kernel's value as a Value, or as a tuple of those. An array becomes a pointer."""
    if isinstance(kind, types.BaseTuple):
        items = zip(kind, cgutils.unpack_tuple(builder(), llvm, len(kind)), strict=True)
        return tuple(_from_numba(context, *item) for item in items)
    if isinstance(kind, types.Array):
        assert kind.layout == "C"
        return Value(context.make_array(kind)(context, builder(), llvm).data)
    if isinstance(kind, types.Integer | types.Float):
        usual = types.int64 if isinstance(kind, types.Integer) else types.float32
        return Value(context.cast(builder(), llvm, kind, usual))
    return Value(llvm)


def _numba_type(result: Any) -> Any:
    if isinstance(result, tuple | list):
        return types.BaseTuple.from_types([_numba_type(item) for item in result])
    kind = result.llvm.type
    if isinstance(kind, ir.VectorType):
        return LanesType(kind.count)
    return {FLOAT: types.float32, INDEX: types.int64, ir.IntType(1): types.boolean}[kind]


def _to_numba(context: Any, result: Any) -> Any:
    if not isinstance(result, tuple | list):
        return result.llvm
    items = [_to_numba(context, item) for item in result]
    return context.make_tuple(builder(), _numba_type(result), items)


def traced(function: Callable[..., Any]) -> Any:
    """Let kernels call `function`, which is then traced into them.

    It takes and returns numbers, vectors, and tuples of those, and gets a pointer for a contiguous
    array. Traced functions call each other, and any other function, as Python does.
    """

    @functools.cache
    def result_type(kinds: tuple[Any, ...]) -> Any:
        """Found by tracing into a function that is thrown away."""
        from numba.core.registry import cpu_target

        if function.__annotations__["return"] is None:
            return types.none
        context = cpu_target.target_context
        signature = ir.FunctionType(ir.VoidType(), map(context.get_value_type, kinds))
        scratch = ir.Function(ir.Module(), signature, "scratch")
        with _building(ir.IRBuilder(scratch.append_basic_block())):
            given = zip(kinds, scratch.args, strict=True)
            return _numba_type(function(*(_from_numba(context, *one) for one in given)))

    @type_callable(function)
    def infer(_: Any) -> Any:
        def typer(*kinds: Any) -> Any:
            return result_type(tuple(map(types.unliteral, kinds)))

        typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        return typer

    @lower_builtin(function, types.VarArg(types.Any))
    def emit(context: Any, into: Any, signature: Any, arguments: Any) -> Any:
        with _building(into):
            given = zip(signature.args, arguments, strict=True)
            result = function(*(_from_numba(context, *one) for one in given))
            return context.get_dummy_value() if result is None else _to_numba(context, result)

    return function
