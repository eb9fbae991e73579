"""Eight numbers at once, for kernels.

Left to itself LLVM vectorises no search for a maximum without fast-math, and ends every loop with a scalar
tail. These are its own vector operations: each lane gives the bits that Python would, on any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PLACES = ir.VectorType(ir.IntType(32), WIDTH)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = _Lanes()
extending.register_model(_Lanes)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _code(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """An intrinsic's signature, and a generator that calls `emit(builder, *values)`."""
    return result(*arguments), lambda context, builder, signature, values: emit(builder, *values)


def _address(builder: Any, numbers: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(numbers, [index]), _VECTOR.as_pointer())


def _load(_: Any, numbers: Any, index: Any) -> Any:
    """The lanes that start at `numbers[index]`, where `numbers` is a pointer."""
    return _code(_LANES, (numbers, types.intp), lambda b, p, i: b.load(_address(b, p, i), align=8))


def _store(_: Any, numbers: Any, index: Any, value: Any) -> Any:
    def emit(builder: Any, numbers: Any, index: Any, value: Any) -> None:
        builder.store(value, _address(builder, numbers, index), align=8)

    return _code(types.void, (numbers, types.intp, _LANES), emit)


def _shuffled(builder: Any, value: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(value, value, _PLACES(places))


def _spread(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(builder: Any, number: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * WIDTH)

    return _code(_LANES, (types.float64,), emit)


def _sqrt(_: Any, value: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), [value]
        )

    return _code(_LANES, (_LANES,), emit)


def _choice(comparison: str) -> Any:
    """`(a, b, yes, no)`: in each lane, `yes` where a and b compare so. Nothing compares with NaN."""

    def choose(_: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        def emit(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, a, b), yes, no)

        return _code(_LANES, (_LANES,) * 4, emit)

    return extending.intrinsic(choose)


def _extreme(comparison: str) -> Any:
    """The lane that compares so with all the others, none of which may be NaN."""

    def emit(builder: Any, value: Any) -> Any:
        for step in (4, 2, 1):
            other = _shuffled(builder, value, [lane ^ step for lane in range(WIDTH)])
            value = builder.select(builder.fcmp_ordered(comparison, other, value), other, value)
        return builder.extract_element(value, ir.IntType(32)(0))

    return extending.intrinsic(lambda _, value: _code(types.float64, (_LANES,), emit))


def _arithmetic(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @extending.type_callable(operation)  # type: ignore[untyped-decorator]
    def typing(_: Any) -> Any:
        return lambda a, b: _LANES if a == b == _LANES else None

    extending.lower_builtin(operation, _Lanes, _Lanes)(
        lambda context, builder, signature, values: getattr(builder, instruction)(*values)
    )


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
load, store, spread, sqrt = map(extending.intrinsic, (_load, _store, _spread, _sqrt))
if_less, if_equal = _choice("<"), _choice("==")
least, greatest = _extreme("<"), _extreme(">")
