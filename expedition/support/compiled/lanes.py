"""Eight adjacent slots of a table row as one value, for compiled code.

The compiler does this by itself for a loop over a few rows, but gives up on one that writes a dozen.
Each lane gets ordinary floating-point arithmetic, so the results are the same on every processor.
`+ - * /` work lane by lane, with a plain number on either side; `<`, `>` and `==` give 1.0 or 0.0.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of `table[row, slot]`. Where bounds are checked, it is the last lane that is."""
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    last = [arguments[1], builder.add(arguments[2], arguments[2].type(LANES - 1))]
    end = cgutils.get_item_pointer(
        context, builder, signature.args[0], table, last, boundscheck=context.enable_boundscheck
    )
    return builder.bitcast(builder.gep(end, [arguments[2].type(1 - LANES)]), _VECTOR.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _lanes:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    vector = _VECTOR(None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


@intrinsic
def load(typing: Any, table: Any, row: Any, slot: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(table, types.intp, types.intp), build


@intrinsic
def store(typing: Any, table: Any, row: Any, slot: Any, values: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)

    return types.none(table, types.intp, types.intp, _lanes), build


def _row_address(context: Any, builder: Any, row_type: Any, row: Any) -> tuple[Any, Any]:
    """Of a record's field that holds eight floats, of either width; and the type of those as one vector."""
    assert row_type.shape == (LANES,)
    vector = ir.VectorType(context.get_data_type(row_type.dtype), LANES)
    return builder.bitcast(context.make_array(row_type)(context, builder, row).data, vector.as_pointer()), vector


@intrinsic
def get(typing: Any, field: Any) -> Any:
    """The eight floats of a record's field."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, vector = _row_address(context, builder, field, arguments[0])
        values = builder.load(address, align=4)
        return values if vector == _VECTOR else builder.fpext(values, _VECTOR)

    return _lanes(field), build


@intrinsic
def put(typing: Any, field: Any, values: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, vector = _row_address(context, builder, field, arguments[0])
        builder.store(arguments[1] if vector == _VECTOR else builder.fptrunc(arguments[1], vector), address, align=4)

    return types.none(field, _lanes), build


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lanes(number), lambda context, builder, _, arguments: _as_vector(context, builder, arguments[0], number)


@intrinsic
def lane_numbers(typing: Any) -> Any:
    return _lanes(), lambda *_: _VECTOR([float(lane) for lane in range(LANES)])


@intrinsic
def total(typing: Any, values: Any) -> Any:
    """The sum of the lanes, in order."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.DoubleType()(0.0)
        for lane in range(LANES):
            result = builder.fadd(result, builder.extract_element(arguments[0], ir.IntType(32)(lane)))
        return result

    return types.float64(_lanes), build


@intrinsic
def first_lane(typing: Any, values: Any) -> Any:
    """The number of the first lane that is not 0, or else LANES."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("!=", arguments[0], _VECTOR(None)), ir.IntType(LANES))
        return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), ir.IntType(64))

    return types.int64(_lanes), build


def _lane_wise(emit: Callable[[Any, Any, Any], Any], *operators: Any) -> Any:
    @intrinsic
    def operation(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return emit(builder, *(_as_vector(context, builder, value, kind) for value, kind in pairs))

        return (_lanes(types.unliteral(left), types.unliteral(right)), build) if _lanes in (left, right) else None

    for each in operators:
        options = {"forceinline": True, "no_cfunc_wrapper": True}
        overload(each, jit_options=options)(lambda a, b: (lambda a, b: operation(a, b)) if _lanes in (a, b) else None)
    return operation


def _compare(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.select(
        builder.fcmp_ordered(symbol, a, b), _VECTOR([1.0] * LANES), _VECTOR(None)
    )


_lane_wise(ir.IRBuilder.fadd, operator.add, operator.iadd)
_lane_wise(ir.IRBuilder.fsub, operator.sub)
_lane_wise(ir.IRBuilder.fmul, operator.mul)
_lane_wise(ir.IRBuilder.fdiv, operator.truediv)
_lane_wise(_compare(">"), operator.gt)
_lane_wise(_compare("<"), operator.lt)
_lane_wise(_compare("=="), operator.eq)
larger = _lane_wise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _lane_wise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
