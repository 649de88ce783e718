"""Reading memory by its address in a kernel, which Numba has no function for."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic


def _load(typing_context: Any, address: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.inttoptr(arguments[0], pointer), align=1)

    return kind.instance_type(numba.int64, kind), generate


#: In a kernel: ``value_at(address, np.int32)``. The caller keeps that memory alive.
value_at: Callable[[int, Any], Any] = intrinsic(_load)
