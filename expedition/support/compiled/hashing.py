"""What the open-addressed hash tables share."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

from expedition.support.compiled import Array, helper, kernel


@intrinsic
def bits_as(typing: Any, values: Any, kind: Any) -> Any:
    """`values.view(kind)` for a contiguous row, whose checks would take longer to compile than most kernels."""
    result = numba.types.Array(kind.dtype, 1, "C")
    assert (values.ndim, values.layout) == (1, "C")

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old = context.make_array(values)(context, builder, arguments[0])
        new = context.make_array(result)(context, builder)
        new.meminfo = old.meminfo
        new.parent = old.parent
        new.data = builder.bitcast(old.data, new.data.type)
        new.itemsize = old.itemsize.type(result.dtype.bitwidth // 8)
        new.nitems = builder.mul(old.nitems, old.nitems.type(values.dtype.bitwidth // result.dtype.bitwidth))
        new.shape, new.strides = (cgutils.pack_array(builder, [each]) for each in (new.nitems, new.itemsize))
        return impl_ret_borrowed(context, builder, result, new._getvalue())  # noqa: SLF001

    return result(values, kind), build


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask the processor to start fetching `array[index]`, which changes nothing but the wait for it later."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, to keep, as data

    return numba.void(array, numba.intp), build


@helper
def home_slot(key: int, slots: int) -> int:
    """Where a hash table of `slots` places starts its search for `key` (Fibonacci hashing)."""
    mixed = (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
    return np.int64((mixed * np.uint64(slots)) >> np.uint64(32))  # type: ignore[return-value]


@helper
def next_slot(slot: int, slots: int) -> int:
    return slot + 1 if slot + 1 < slots else 0


@helper
def hash_on(key: int, value: int) -> int:
    """The key of a sequence, from the key of all before its last `value`. The empty sequence has the key 0."""
    mixed = (np.uint64(key) + np.uint64(value) + np.uint64(1)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.int64(mixed ^ (mixed >> np.uint64(29)))  # type: ignore[return-value]


@helper
def pair_key(left: Any, right: Any) -> Any:
    """The key of two ids, which is never 0. From Python, it also takes two arrays of them."""
    return (np.int64(left) + 1) << 32 | np.int64(right)


@helper
def place_of(table: Array, key: int) -> int:
    """In a table of records, the place of the one with this `key`; or else a free place, whose key is 0."""
    place = home_slot(key, len(table))
    while (table[place].key != key) & (table[place].key != 0):
        place = next_slot(place, len(table))
    return place


def new_table(records: Array, room: int = 0) -> Array:
    """A hash table of these records, whose keys are not 0. It is under half full with `room` of them."""
    table = np.zeros(5 * max(len(records), room) // 2 + 8, records.dtype)
    add_records(table, records)
    return table


def add_records(table: Array, records: Array) -> None:
    """Their keys are not in the table yet, and it has room."""
    _fill(_words(records), _words(table))


def _words(records: Array) -> Array:
    """Records that begin with their key, as rows of 64-bit words, so that one compiled loop serves every kind."""
    return np.ascontiguousarray(records).view(np.int64).reshape(len(records), records.itemsize // 8)


@kernel
def _fill(records: Array, table: Array) -> None:
    for i in range(len(records)):
        prefetch(table, table.shape[1] * home_slot(records[min(i + 16, len(records) - 1), 0], len(table)))
        place = home_slot(records[i, 0], len(table))
        while table[place, 0] != 0:
            place = next_slot(place, len(table))
        for word in range(table.shape[1]):
            table[place, word] = records[i, word]
