"""Reading a tabulated function on every path."""

from typing import Any

from llvmlite import ir
from numba import types

from compute.arrays import Floats, Ints
from compute.vector.bits import I32, emitted
from compute.vector.elementary import smaller
from compute.vector.hints import keep_loops_above_scalar, promise_no_overlap
from compute.vector.precision import beside
from compute.vector.rows import TILE, inlined, kernel, new_tile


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
def _locate(values: Floats, place: float) -> tuple[int, float]:
    """The node to the left of a fractional index, and the share of the way from it to the next."""
    place = smaller(place if place > 0 else beside(0.0, place), len(values) - 1.0)
    node = I32(smaller(place, len(values) - 2.0))
    return node, place - node


@inlined
def interpolate(values: Floats, place: float) -> float:
    """Linear in `place`, a fractional index, and flat beyond the ends. A NaN reads the first value."""
    node, share = _locate(values, place)
    left, right = _neighbours(values, node)
    return left + share * (right - left)


@kernel
def _fetch(pairs: Floats, values: Floats, nodes: Ints) -> None:
    promise_no_overlap()
    for path in range(len(nodes)):
        pairs[2 * path], pairs[2 * path + 1] = _neighbours(values, nodes[path])
    keep_loops_above_scalar()


@kernel
def bracket(pairs: Floats, shares: Floats, x: Floats, values: Floats, low: float, spacing: float) -> int:
    """For a tile of x: the two values about each, and its share of the way between. Counts those beyond the ends.

    Without AVX-512 this and `between` take half the time of `interpolate`, whose loads hold up its arithmetic.
    """
    promise_no_overlap()
    nodes, per_unit, beyond = new_tile(I32(0)), 1 / spacing, I32(0)
    for path in range(len(x)):
        place = (x[path] - low) * per_unit
        beyond = I32(beyond + ((place < 0) | (place > len(values) - 1)))
        nodes[path], shares[path] = _locate(values, place)
    _fetch(pairs, values, nodes[: len(x)])
    return beyond


@inlined
def between(pairs: Floats, shares: Floats, path: int) -> float:
    return pairs[2 * path] + shares[path] * (pairs[2 * path + 1] - pairs[2 * path])


@kernel
def look_up(row: Floats, x: Floats, values: Floats, low: float, spacing: float) -> None:
    """Fill `row` with the function that has `values[j]` at `low + j * spacing`."""
    promise_no_overlap()
    pairs, shares = new_tile(values[0]), new_tile(x[0])
    for start in range(0, len(row), TILE):
        tile = row[start : start + TILE]
        bracket(pairs, shares, x[start : start + TILE], values, low, spacing)
        for path in range(len(tile)):
            tile[path] = between(pairs, shares, path)
