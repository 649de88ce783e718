"""Compiling a kernel that only other kernels call, without making machine code for it.

Numba optimizes each function together with all that it calls, and makes machine code of the lot.
So a callee is compiled again for every function above it, and a deep kernel takes minutes. Here
that is left to the outermost kernel. If Numba renames the two private methods, it only gets slow.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnly(Compiler):  # type: ignore[misc]
    """A pipeline for ``numba.njit``. What it compiles can be neither cached nor called directly."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    has_machine_code = True

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized, self.has_machine_code = True, False

    @property
    def codegen(self) -> Any:
        return super().codegen if self.has_machine_code else _NoMachineCode()


class _NoMachineCode:
    def set_env(self, name: str, environment: Any) -> None:
        """Numba would store a pointer in the machine code. Only Python objects need that."""
