"""A shorter way through the compiler: code is fully optimised once, after all its kernels are inlined.

Numba optimises every function twice, makes machine code of it, and does it all again in each caller up the
chain. Here a kernel gets three cheap passes and no machine code of its own. That reaches below Numba's public
interface, so ``pyproject.toml`` admits only the releases that were tried.
"""

import gc
from collections import Counter
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.ir import Assign
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

_KERNELS: dict[Any, Any] = {}


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _InlinedLibrary(_EntryLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba copies a whole state tuple at each use of a field. Drop that before callers repeat it."""
        super()._optimize_functions(module)
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Callers link the code. The engine gets only the variables in which Numba notes globals."""
        self._finalize_dynamic_globals()
        self._finalized = True
        names = [each.name for each in self._get_module_for_linking().global_variables]
        stub = "".join(f'@"{name}" = common global i64 0\n' for name in names if "NumbaEnv" in name)
        self._final_module = binding.parse_assembly(stub)
        super()._finalize_final_module()


class _Lowerer(Lower):  # type: ignore[misc]
    """A variable that is set only once, at the start of the function, needs no place on the stack."""

    def pre_lower(self) -> None:
        super().pre_lower()
        assigned = {
            label: [each.target.name for each in block.find_insts(Assign)]
            for label, block in self.blocks.items()
        }
        counts = Counter(name for names in assigned.values() for name in names)
        self.constants = dict.fromkeys(name for name in assigned[self.firstblk] if counts[name] == 1)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self.constants:
            self.constants[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self.constants[name] if name in self.constants else super().loadvar(name)

    def delvar(self, name: str) -> None:
        """Kernels count no references, so there is nothing to release."""


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    """Numba's pass that writes LLVM code, changed so that it copies large tuples less often."""

    _name, lowering_class = "kernel_lowering", _Lowerer


class EntryPipeline(Compiler):  # type: ignore[misc]
    """For a function that Python calls."""

    library_class = _EntryLibrary

    def define_pipelines(self) -> Any:
        [manager] = super().define_pipelines()
        passes = manager.passes
        passes[:] = [(_Lowering if each is NativeLowering else each, name) for each, name in passes]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # Compiling makes millions of objects, and frees next to none until it ends.
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class InlinedPipeline(EntryPipeline):
    """For a kernel, which is always inlined."""

    library_class = _InlinedLibrary

    def compile_extra(self, function: Any) -> Any:
        """Numba asks again for each kind of caller, though the code is the same."""
        if (key := (function, self.state.args)) not in _KERNELS:
            _KERNELS[key] = super().compile_extra(function)
        return _KERNELS[key]._replace(metadata={})
