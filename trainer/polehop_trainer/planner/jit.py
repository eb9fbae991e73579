"""Decorators for the functions that the planner's kernels call.

They count no references, so a record of many arrays is cheap to pass on. In return they cannot allocate.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import extending, types

from polehop_runtime.model import Floats

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def part(function: F) -> F:
    return cast(F, extending.register_jitable(error_model="numpy", _nrt=False, forceinline=False)(function))


def inlined(function: F) -> F:
    return cast(F, extending.register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function))


@part
def pick(count: int) -> int:
    """A random whole number below `count`."""
    return int(np.random.random() * count)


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


read_record: Callable[[type[T], Floats, int], T] = extending.intrinsic(_read_record)
