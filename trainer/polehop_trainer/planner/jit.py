"""What the planner adds to Numba, to keep its kernels quick to run and to compile."""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.compiler_lock import global_compiler_lock

from polehop_runtime.model import Floats
from polehop_trainer.compiled import pointers
from polehop_trainer.reference import reference

T = TypeVar("T")
Rows = Any  # an array of records, or in a kernel a pointer to them


def row_type(**fields: type) -> np.dtype[Any]:
    """A record type that kernels can reach through `pointers`. A row is a view, as it is in an array."""
    dtype = np.dtype([(name, np.int64 if kind is int else np.float64) for name, kind in fields.items()])
    row = numba.from_dtype(dtype)
    extending.lower_builtin(operator.getitem, types.CPointer(row), types.Integer)(_get_row)
    extending.lower_builtin(operator.setitem, types.CPointer(row), types.Integer, row)(_set_row)
    return dtype


def _get_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(arguments[0], [arguments[1]])


def _set_row(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    target = _get_row(context, builder, signature, arguments)
    size = signature.args[2].size
    numba.core.cgutils.raw_memcpy(builder, target, arguments[2], ir.IntType(64)(size), 1)


def _read_record(typing_context: Any, record: Any, numbers: Any, start: Any) -> Any:
    """In a kernel: a named tuple of class `record`, from the floats at a pointer."""
    annotations = record.instance_class.__annotations__.values()
    fields = [types.boolean if annotation is bool else types.float64 for annotation in annotations]
    result = types.BaseTuple.from_types(fields, record.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.gep(arguments[1], [arguments[2]])
        floats = [builder.load(builder.gep(first, [arguments[2].type(i)])) for i in range(len(fields))]
        values = [context.cast(builder, v, types.float64, f) for v, f in zip(floats, fields, strict=True)]
        return context.make_tuple(builder, result, values)

    return result(record, numbers, types.int64), generate


def address_of(function: Any, record: Any) -> int:
    """Compile a kernel of a reference to such a record and four integers, and give its address for `call_at`.

    Numba links and optimises a function again in each of its callers, and in theirs. For the leg model under
    every step of the search, that would be most of the time to compile.
    """
    context, kind = function.typingctx, numba.typeof(record)
    with global_compiler_lock:  # plans are searched on several threads, and Numba's typing allows only one
        context.refresh()
        for convert in (pointers, reference):
            kind = context.resolve_function_type(context.resolve_value_type(convert), (kind,), {}).return_type
        compiled = function.get_compile_result(types.none(kind, *[types.int64] * 4))
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name))


def _call_at(typing_context: Any, address: Any, record: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(context.get_value_type(types.none), [value.type for value in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.none(types.int64, record, *[types.int64] * 4), generate


read_record: Callable[[type[T], Floats, int], T] = extending.intrinsic(_read_record)
call_at: Callable[[int, Any, int, int, int, int], None] = extending.intrinsic(_call_at)
