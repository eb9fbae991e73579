"""How the trainer compiles: cached kernels, and the runtime's own model functions made callable from them."""

import hashlib
import importlib
import inspect
import os
import pkgutil
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates

from polehop_runtime import model
from polehop_trainer.pipeline import KernelCompiler, PartCompiler, keep_in

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

_PART = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": PartCompiler}
_KERNEL = {"error_model": "numpy", "nogil": True, "pipeline_class": KernelCompiler}
_COMPILED = (model.__name__, "polehop_trainer")
_shared: set[str] = set()


def share(*modules: ModuleType) -> None:
    """Let kernels call every plain function that these modules define, and leave them plain for Python."""
    for module in modules:
        if module.__name__ not in _shared:
            _shared.add(module.__name__)
            for function in vars(module).values():
                if inspect.isfunction(function) and function.__module__ == module.__name__:
                    _register(function)


def _register(function: Callable[..., Any]) -> None:
    """As `register_jitable` does, but with one compiled form for whole numbers of any width."""
    options = {**_PART, "nopython": True, "no_cpython_wrapper": True}
    plain: Any = templates.make_overload_template(function, lambda *_: function, options, False, "never")

    class Widening(plain):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            wide = (types.int64 if isinstance(kind, types.Integer) else kind for kind in arguments)
            return super().generic(tuple(wide), keywords)

    templates.infer(Widening)
    templates.infer_global(function, types.Function(Widening))


def share_model() -> None:
    """Let kernels call the whole of the runtime's model."""
    share(*_model_modules())


def _model_modules() -> list[ModuleType]:
    names = (entry.name for entry in pkgutil.iter_modules(model.__path__, f"{model.__name__}."))
    return [importlib.import_module(name) for name in names]


def _sources(module: ModuleType, found: dict[str, bytes]) -> dict[str, bytes]:
    """The source and the numbers of a module, and of each compilable one that it takes names from."""
    if module.__name__.startswith(_COMPILED) and module.__name__ not in found and module.__file__:
        values = list(vars(module).values())
        numbers = [value for value in values if isinstance(value, int | float)]  # some are from elsewhere
        found[module.__name__] = Path(module.__file__).read_bytes() + repr(numbers).encode()
        if not hasattr(module, "__path__"):  # a package's names depend on what has been imported so far
            for value in values:
                owner = value if inspect.ismodule(value) else inspect.getmodule(value)
                if owner is not None:
                    _sources(owner, found)
    return found


def _cache_folder(module: ModuleType) -> Path:
    """Numba notices changes to a kernel's own file only, so the folder is named after all that it calls."""
    digest = hashlib.sha256(b"".join(text for _, text in sorted(_sources(module, {}).items()))).hexdigest()
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(base, "polehop", digest[:16])


def kernel(function: F) -> F:
    """Compile on first use and keep the code on disk. It releases the GIL, so threads use every core.

    No fast-math: a kernel gives the same bits as the same Python.
    """
    compiled = numba.njit(**_KERNEL)(function)
    if compiled is not function:  # it is with NUMBA_DISABLE_JIT
        keep_in(_cache_folder(sys.modules[function.__module__]), compiled)
    return cast(F, compiled)


def as_numpy(record: T) -> T:
    """A model record with each `array.array` in it, at any depth, seen as a NumPy array."""
    if isinstance(record, tuple):
        return cast(T, type(record)(*map(as_numpy, record)))
    return cast(T, np.asarray(record)) if hasattr(record, "typecode") else record


def _pointer_type(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise numba.TypingError("only a contiguous array has a pointer")
        return types.CPointer(kind.dtype)
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_pointer_type(field) for field in kind], kind.instance_class)
    return kind


def _pointers(typing_context: Any, record: Any) -> Any:
    """In a kernel: an array, or a record of them, with each array as a bare pointer to its first item.

    An array costs seven words, a reference count and a test for a negative index; a pointer costs one word.
    The caller of the kernel must own the arrays, since a pointer does not keep one alive.
    """

    def convert(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.BaseNamedTuple):
            fields = [
                convert(context, builder, f, builder.extract_value(value, i)) for i, f in enumerate(kind)
            ]
            return context.make_tuple(builder, _pointer_type(kind), fields)
        return value

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return convert(context, builder, record, arguments[0])

    return _pointer_type(record)(record), generate


pointers: Callable[[T], T] = extending.intrinsic(_pointers)


def _type_workspace(typing_context: Any) -> Any:
    return lambda: types.CPointer(types.float64)


def _workspace_on_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once(builder, context.get_value_type(types.float64), size=model.WORKSPACE)


extending.type_callable(model.workspace)(_type_workspace)
extending.lower_builtin(model.workspace)(_workspace_on_stack)
