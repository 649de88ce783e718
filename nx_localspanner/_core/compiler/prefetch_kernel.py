"""Asking the processor for memory before a kernel needs it, which Numba has no function for."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.cgutils import get_or_insert_function, int32_t, ir, voidptr_t
from numba.extending import intrinsic
from numpy.typing import NDArray

_OPTIONS = 0, 3, 1  # of LLVM's prefetch: for reading, into all caches, as data


def _instruction(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = context.make_array(array)(context, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(fields.strides, 0))
        address = builder.gep(builder.bitcast(fields.data, voidptr_t), [offset])
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, int32_t, int32_t, int32_t])
        function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(int32_t, _OPTIONS)])
        return context.get_dummy_value()

    return numba.void(array, numba.intp), generate


def _nothing(array: NDArray[Any], row: int) -> None:
    pass


#: In a kernel: start to fetch ``array[row]``. It changes no result, and the row need not exist.
prefetch: Callable[[NDArray[Any], int], None]
prefetch = _nothing if numba.config.DISABLE_JIT else intrinsic(_instruction)
