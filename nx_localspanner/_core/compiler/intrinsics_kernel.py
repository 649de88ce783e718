"""What Numba lacks: reading by address, prefetching, and passing many arrays as one pointer."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.cgutils import get_or_insert_function, int32_t, voidptr_t
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray


def _load(typing_context: Any, address: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.inttoptr(arguments[0], pointer), align=1)

    return kind.instance_type(numba.int64, kind), generate


#: In a kernel: ``value_at(address, np.int32)``. The caller keeps that memory alive.
value_at: Callable[[int, Any], Any] = intrinsic(_load)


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
vars(prefetch)["py_func"] = _nothing  # for a kernel that is `interpreted`


# A tuple of arrays that kernels pass to one another as one pointer.
#
# Numba passes a tuple field by field, and an array has seven fields or more. With a dozen arrays
# that makes each call slow, and compiling many times slower.

WORD = ir.IntType(64)
PER_ARRAY = 3  # words: its address, and up to two lengths


class Reference:
    """Points to a named tuple of C-contiguous arrays, which a kernel reads by the same names.

    A kernel that is compiled for `type` takes `address` as its argument.
    """

    def __init__(self, arrays: Any) -> None:
        self._arrays = arrays  # so that their addresses stay valid
        rows = [(array.ctypes.data, array.shape[0], array.shape[-1]) for array in arrays]
        self._table = np.array(rows, np.int64)
        self.address: int = self._table.ctypes.data

    @property
    def type(self) -> "ReferenceType":
        members = zip(self._arrays._fields, map(numba.typeof, self._arrays), strict=True)
        return ReferenceType(type(self._arrays).__name__, dict(members))


class ReferenceType(types.Type):
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(f"&{name}")

    @property
    def key(self) -> tuple[Any, ...]:
        return tuple(self.members.items())


@register_model(ReferenceType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: ReferenceType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = ReferenceType

    def generic_resolve(self, kind: ReferenceType, name: str) -> Any:
        return kind.members.get(name)


def _from_address(kind: ReferenceType, address: Any, c: Any) -> Any:
    return NativeValue(c.builder.bitcast(c.pyapi.long_as_voidptr(address), WORD.as_pointer()))


def _member(context: Any, builder: Any, kind: ReferenceType, table: Any, name: str) -> Any:
    array_type, first = kind.members[name], PER_ARRAY * list(kind.members).index(name)
    address, rows, columns = (builder.load(builder.gep(table, [WORD(first + i)])) for i in range(3))
    for word in address, rows, columns:  # so that a loop need not read them again after a write
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    array = context.make_array(array_type)(context, builder)
    size = WORD(context.get_abi_sizeof(context.get_data_type(array_type.dtype)))
    is_table = array_type.ndim == 2
    populate_array(
        array,
        data=builder.inttoptr(address, array.data.type),
        shape=[rows, columns] if is_table else [rows],
        strides=[builder.mul(columns, size), size] if is_table else [size],
        itemsize=size,
        meminfo=None,
    )
    return array._getvalue()


unbox(ReferenceType)(_from_address)
lower_getattr_generic(ReferenceType)(_member)
