"""A shorter way through Numba for kernels and the many small functions that they call.

Left to itself, Numba optimises every function and makes machine code of it, and then does both again inside
each caller. Here a called function only becomes LLVM code, and the kernel at the top links each and is
optimised once.
"""

import contextlib
import gc
import logging
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import caching, codegen, compiler

from polehop_runtime.progress import COMPILING

# Numba's passes for what no shared function has: closures, `with`, array expressions, `literally`, inlining.
_NEEDLESS = frozenset(
    {
        "WithLifting",
        "InlineClosureLikes",
        "RewriteSemanticConstants",
        "DeadBranchPrune",
        "MakeFunctionToJitFunction",
        "InlineInlinables",
        "FindLiterallyCalls",
        "LiteralUnroll",
        "LiteralPropagationSubPipelinePass",
        "InlineOverloads",
        "NopythonRewrites",
        "NoPythonSupportedFeatureValidation",
        "AnnotateTypes",
        "DumpParforDiagnostics",
    }
)


class _NoMachineCode:
    """Numba's code generator, less the step that writes into a function's machine code."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # the passes over the whole kernel do the rest


class _Part(_Library):
    """The code of a function that is only ever linked into its callers."""

    def finalize(self) -> None:
        self._finalized = True  # with the parts that it calls left out: see `_Whole`

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Whole(_Library):
    """The code of a kernel, with its parts."""

    _linking_libraries: list[Any]

    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in library._linking_libraries if isinstance(library, _Part) else ():
                    visit(callee)
                callees_first[library] = None

        for library in self._linking_libraries:
            visit(library)
        self._linking_libraries = list(reversed(callees_first))  # LLVM links only what is called already
        super().finalize()

    def _optimize_final_module(self) -> None:
        if not any(isinstance(library, _Part) for library in self._linking_libraries):
            super()._optimize_final_module()
            return
        for function in self._final_module.functions:  # so that LLVM drops a part once it is inlined
            if function.linkage == binding.Linkage.linkonce_odr and function.name.startswith("_ZN15polehop"):
                function.linkage = "internal"
        # The model's loops are short and full of branches, so unrolled or in vectors they only get longer.
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class PartCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state = self.state
        logging.getLogger(COMPILING).info(state.func_id.func_qualname)
        state.library = _Part(_NoMachineCode(state.targetctx.codegen()), state.func_id.func_qualname)
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        passes.passes = [step for step in passes.passes if step[0].__name__ not in _NEEDLESS]
        passes.finalize()
        return [passes]


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        logging.getLogger(COMPILING).info(function.__qualname__)
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # Numba makes millions of objects that live on, and each collection walks them all
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


def keep_in(folder: Path, kernel: Any) -> None:
    """Cache a kernel's code in a folder, whatever path its source has. With nowhere to write, do without."""

    class Locator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
        def get_cache_path(self) -> str:
            return str(folder)

        @classmethod
        def from_function(cls, function: Any, file: str) -> Any:
            return cls(function, file)

    class Implementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Implementation

        def _guard_against_spurious_io_errors(self) -> Any:
            return contextlib.suppress(OSError)

    kernel._cache = Cache(kernel.py_func)
