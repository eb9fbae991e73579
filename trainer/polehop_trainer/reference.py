"""Passing a large named tuple between compiled functions by its address.

Numba passes a named tuple field by field, and the model's records have dozens of fields: copying them
cost more than the work. A `reference` reads like the record itself, and travels in one register.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

T = TypeVar("T")
_LARGEST_COPIED = 4  # fields: points and winds are made on the fly, and must have one type everywhere


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"reference({record})")

    def field(self, name: str) -> tuple[int, Any]:
        index = self.record.fields.index(name)
        kind = self.record[index]
        large = isinstance(kind, types.BaseNamedTuple) and (
            len(kind) > _LARGEST_COPIED or any(isinstance(part, types.BaseNamedTuple) for part in kind)
        )
        return index, _Reference(kind) if large else kind


class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, models: Any, kind: _Reference) -> None:
        super().__init__(models, kind, models.lookup(kind.record).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.field(name)[1] if name in kind.record.fields else None


def _read_field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    index, result = kind.field(name)
    field = cgutils.gep_inbounds(builder, address, 0, index)
    return field if result != kind.record[index] else builder.load(field)


def _reference(typing_context: Any, record: Any) -> Any:
    """In a kernel: a reference to a record with no arrays (see `compiled.pointers`).

    It points into the calling function's frame: never return it, and each call site holds one at a time.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(record)(record), generate


extending.register_model(_Reference)(_Model)
extending.infer_getattr(_Fields)
extending.lower_getattr_generic(_Reference)(_read_field)
reference: Callable[[T], T] = extending.intrinsic(_reference)
