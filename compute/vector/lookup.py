"""Reading a tabulated function on every path."""

from typing import Any

from llvmlite import ir
from numba import types

from compute.arrays import Floats
from compute.vector.bits import I32, emitted
from compute.vector.elementary import smaller
from compute.vector.hints import promise_no_overlap
from compute.vector.precision import beside
from compute.vector.rows import inlined, kernel


@emitted
def _neighbours(typing_context: Any, values: Any, node: Any) -> Any:
    """`values[node]` and the next. Scattered loads are what a look-up waits on, so two singles come in one."""
    pair = types.UniTuple(values.dtype, 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left = builder.gep(context.make_array(values)(context, builder, arguments[0]).data, [arguments[1]])
        if values.dtype == types.float32:
            both = builder.load(builder.bitcast(left, ir.IntType(64).as_pointer()), align=4)
            words = both, builder.lshr(both, both.type(32))
            items = [builder.bitcast(builder.trunc(word, ir.IntType(32)), ir.FloatType()) for word in words]
        else:
            items = [builder.load(left), builder.load(builder.gep(left, [ir.IntType(32)(1)]))]
        return context.make_tuple(builder, pair, items)

    return (pair(values, node), emit) if values.layout == "C" else None


@inlined
def interpolate(values: Floats, place: float) -> float:
    """Linear in `place`, a fractional index, and flat beyond the ends. A NaN reads the first value."""
    place = smaller(place if place > 0 else beside(0.0, place), len(values) - 1.0)
    node = I32(smaller(place, len(values) - 2.0))
    left, right = _neighbours(values, node)
    return left + (place - node) * (right - left)


@kernel
def look_up(row: Floats, x: Floats, values: Floats, low: float, spacing: float) -> None:
    """Fill `row` with the function that has `values[j]` at `low + j * spacing`."""
    promise_no_overlap()
    per_unit = 1 / spacing
    for path in range(len(row)):
        row[path] = interpolate(values, (x[path] - low) * per_unit)
