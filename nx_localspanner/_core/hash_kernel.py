"""Hashes for kernels: those of `hashes.py`, and the CRC-32 of a store's blocks."""

import zlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .compiler.intrinsics_kernel import value_at
from .compiler.jit import inlined
from .ids import MIX_1, MIX_2, PRIME, STRIDE

U = np.uint64


@inlined
def mixed(key: U, word: int) -> U:
    """SplitMix64's hash of a word."""
    z = key + U(word) * U(STRIDE)
    z = (z ^ z >> U(30)) * U(MIX_1)
    z = (z ^ z >> U(27)) * U(MIX_2)
    return z ^ z >> U(31)


@inlined
def polynomial_at(polynomial: NDArray[U], word: int) -> U:
    """Horner's rule modulo 2⁶¹ - 1, in halves of 31 bits so that no product overflows."""
    low_31, low_30, prime, point = U(2**31 - 1), U(2**30 - 1), U(PRIME), U(word % PRIME)
    x_high, x_low = point >> U(31), point & low_31
    value = U(0)
    for coefficient in polynomial:
        high, low = value >> U(31), value & low_31
        middle = high * x_low + low * x_high
        # The product is high·x_high·2⁶² + middle·2³¹ + low·x_low, and 2⁶¹ counts as 1.
        total = U(2) * high * x_high + (middle >> U(30)) + ((middle & low_30) << U(31))
        total += low * x_low + coefficient
        value = (total >> U(61)) + (total & prime)
        if value >= prime:
            value -= prime
    return value


# CRC-32 in a kernel. Leaving the kernel to call zlib would cost more than the sum.
#
# It takes 16 bytes a step by tables. Where the processor multiplies without carries, it first folds
# the data into 64 bytes with the same remainder, which is several times faster.

STEP, FOLD = 16, 64  # bytes
LANES = FOLD // STEP
ALL_ONES = 0xFFFFFFFF
#: x**(512 + 32) and x**(512 - 32) modulo the polynomial, reflected: they move a lane on by a fold.
MULTIPLIERS = 0x154442BD4, 0x1C6E41596

#: Row i has what each byte adds to the sum if i further bytes follow it.
TABLES = np.array(
    [
        [zlib.crc32(bytes([byte]) + bytes(i), ALL_ONES) ^ ALL_ONES for byte in range(256)]
        for i in range(STEP)
    ],
    np.uint32,
)


@inlined
def crc32(address: int, length: int, before: int) -> int:
    """Give what ``zlib.crc32`` gives for these bytes."""
    crc, done = before ^ ALL_ONES, 0
    if _can_fold() and length >= FOLD:
        words = _folded(address, length // FOLD, crc)
        crc, done = 0, length - length % FOLD
        for lane in range(LANES):
            crc = _step(words[2 * lane] ^ crc, words[2 * lane + 1])
    while done + STEP <= length:
        first, second = value_at(address + done, np.int64), value_at(address + done + 8, np.int64)
        crc = _step(first ^ crc, second)
        done += STEP
    for i in range(done, length):
        crc = crc >> 8 ^ TABLES[0, (crc ^ value_at(address + i, np.uint8)) & 255]
    return crc ^ ALL_ONES


@inlined
def _step(first: int, second: int) -> int:
    crc = 0
    for i in range(8):
        crc ^= TABLES[7 - i, second >> 8 * i & 255] ^ TABLES[15 - i, first >> 8 * i & 255]
    return crc


def _has_instruction(context: Any) -> bool:
    _, _, features = context.codegen().magic_tuple()
    return "+pclmul" in features.split(",")


def _type_can_fold(typing_context: Any) -> Any:
    return numba.boolean(), lambda context, *_: ir.IntType(1)(int(_has_instruction(context)))


def _type_folded(typing_context: Any, address: Any, folds: Any, crc: Any) -> Any:
    words = numba.types.UniTuple(numba.int64, 2 * LANES)
    return words(numba.int64, numba.int64, numba.int64), _generate_folding


def _generate_folding(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if not _has_instruction(context):
        return context.get_constant_null(signature.return_type)
    address, folds, crc = arguments
    byte, word = ir.IntType(8), ir.IntType(64)
    vector = ir.VectorType(word, 2)
    multiply = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector, vector, byte]), "llvm.x86.pclmulqdq"
    )

    def load(fold: Any, lane: int) -> Any:
        offset = builder.add(builder.mul(fold, word(FOLD)), word(STEP * lane))
        pointer = builder.inttoptr(builder.add(address, offset), vector.as_pointer())
        return builder.load(pointer, align=1)

    firsts = [load(word(0), lane) for lane in range(LANES)]
    firsts[0] = builder.xor(firsts[0], builder.insert_element(vector([0, 0]), crc, word(0)))
    lanes = [cgutils.alloca_once_value(builder, first) for first in firsts]
    with cgutils.for_range(builder, folds, start=word(1)) as loop:
        for i, lane in enumerate(lanes):
            low, high = (
                builder.call(multiply, [builder.load(lane), vector(list(MULTIPLIERS)), byte(half)])
                for half in (0x00, 0x11)
            )
            builder.store(builder.xor(builder.xor(low, high), load(loop.index, i)), lane)
    words = [builder.extract_element(builder.load(x), word(i)) for x in lanes for i in range(2)]
    return context.make_tuple(builder, signature.return_type, words)


_can_fold: Callable[[], bool] = intrinsic(_type_can_fold)
#: From an address, a number of folds and the sum so far: the words that stand for those bytes.
_folded: Callable[[int, int, int], tuple[int, ...]] = intrinsic(_type_folded)
