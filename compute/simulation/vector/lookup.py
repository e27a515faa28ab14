"""Reading a tabulated function on every path."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from compute.arrays import Floats
from compute.simulation.vector.bits import U64
from compute.simulation.vector.rows import inlined, kernel


@intrinsic
def _promise_no_overlap(typing_context: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for argument in builder.function.args:
            if argument.type.is_pointer:
                argument.add_attribute("noalias")
        return context.get_dummy_value()

    return types.none(), emit


# Called in a kernel, this is C's `restrict` on all its arrays. Without it LLVM must fear that a store
# changes the table being read, and leaves the loop scalar.
promise_no_overlap: Any = _promise_no_overlap


@inlined
def interpolate(values: Floats, place: float) -> float:
    """Linear in `place`, a fractional index, and flat beyond the ends. A NaN reads the first value."""
    last = len(values) - 1.000001
    place = place if place > 0 else 0.0
    place = place if place < last else last
    node = int(place)
    left, right = values[U64(node)], values[U64(node + 1)]
    return left + (place - node) * (right - left)


@kernel
def look_up(row: Floats, x: Floats, values: Floats, low: float, spacing: float) -> None:
    """Fill `row` with the function that has `values[j]` at `low + j * spacing`."""
    promise_no_overlap()
    per_unit = 1 / spacing
    for path in range(len(row)):
        row[path] = interpolate(values, (x[path] - low) * per_unit)
