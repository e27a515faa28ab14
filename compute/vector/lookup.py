"""Reading a tabulated function on every path."""

from compute.arrays import Floats
from compute.vector.bits import U64
from compute.vector.hints import promise_no_overlap
from compute.vector.rows import inlined, kernel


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
