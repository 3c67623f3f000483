"""Matrix products that are the same on every machine. NumPy's go through BLAS, whose order of adding is its own."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from expedition.support.compiled import Array, kernel

_ROWS, _COLUMNS = 6, 16  # of a tile, whose sums then fit in a processor's registers
_VECTOR = ir.VectorType(ir.FloatType(), _COLUMNS)


def product(left: Array, right: Array) -> Array:
    """`left @ right` in 32-bit floats, with each sum taken from first to last.

    >>> product(np.array([[1, 2]]), np.array([[3], [4]])).tolist()
    [[11.0]]
    """
    assert left.shape[1] == len(right)
    columns = right.shape[1]
    wide = np.zeros((len(right), -(-columns // _COLUMNS) * _COLUMNS), np.float32)
    wide[:, :columns] = right
    out = np.empty((len(left), wide.shape[1]), np.float32)
    _multiply(np.ascontiguousarray(left, np.float32), wide, out)
    return out[:, :columns]


@kernel
def _multiply(left: Array, right: Array, out: Array) -> None:
    for row in range(0, len(left), _ROWS):
        for column in range(0, right.shape[1], _COLUMNS):
            _fill_tile(left, right, out, row, column)


@intrinsic
def _fill_tile(typing: Any, left: Any, right: Any, out: Any, row: Any, column: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [context.make_array(signature.args[k])(context, builder, arguments[k]) for k in range(3)]
        (first, column) = arguments[3:]
        (height, depth) = cgutils.unpack_tuple(builder, arrays[0].shape)

        def address(k: int, *place: Any) -> Any:
            found = cgutils.get_item_pointer(context, builder, signature.args[k], arrays[k], list(place))
            return builder.bitcast(found, _VECTOR.as_pointer()) if k else found

        rows = [builder.add(first, first.type(k)) for k in range(_ROWS)]
        rows = [builder.select(builder.icmp_signed("<", each, height), each, first) for each in rows]
        sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in rows]
        first_lane = ir.VectorType(ir.IntType(32), _COLUMNS)(None)
        with cgutils.for_range(builder, depth) as loop:
            weights = builder.load(address(1, loop.index, column), align=4)
            for each, total in zip(rows, sums, strict=True):
                value = builder.load(address(0, each, loop.index))
                one = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
                terms = builder.fmul(builder.shuffle_vector(one, one, first_lane), weights)
                builder.store(builder.fadd(builder.load(total), terms), total)
        for each, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), address(2, each, column), align=4)

    return types.none(left, right, out, types.intp, types.intp), build
