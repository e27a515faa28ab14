"""Rows, which hold one number per path, and the two ways to compile code that works on them.

A `kernel` is one loop over rows with no calls left in it: whatever it uses is `inlined`. LLVM then turns
branches into selects and runs several paths per instruction. Multiplies and adds may fuse, but no flag
assumes finite numbers, so a NaN survives to be found. Each is compiled for the precision of the rows that it meets.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from compute.arrays import Floats
from compute.jit import compiled
from compute.vector.bits import emitted
from compute.vector.precision import Precision, RowCompiler

_COMMON = {"no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": False, "pipeline_class": RowCompiler}

inlined = compiled(cached=False, fastmath={"contract"}, forceinline=True, **_COMMON)
kernel = compiled(cached=True, fastmath={"contract"}, **_COMMON)
# For loops that add up over paths, which takes the freedom to keep one partial sum per lane.
summing_kernel = compiled(cached=True, fastmath={"contract", "reassoc"}, **_COMMON)

_CACHE_LINE = 64  # bytes
TILE = 512  # paths whose working numbers stay in the L1 cache between one loop and the next


def new_row(size: int, value: float = 0.0, precision: Precision = Precision.DOUBLE) -> Floats:
    """A row that starts on a cache line, so that no vector load straddles two."""
    padded = np.empty(size + _CACHE_LINE, precision.dtype)
    skip = -padded.ctypes.data % _CACHE_LINE // padded.itemsize
    row = padded[skip : skip + size]
    (row if value else row.view(np.uint8)).fill(value or 0)  # bytes are cleared several times as fast
    return row


@emitted
def new_tile(typing_context: Any, like: Any) -> Any:
    """Room for two numbers a path, of the type of `like`. It is on the kernel's stack, and must not be returned."""
    kind = types.Array(like, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, arguments[0].type, 2 * TILE)
        room.align = _CACHE_LINE
        count, size = (context.get_constant(types.intp, each) for each in (2 * TILE, like.bitwidth // 8))
        tile = context.make_array(kind)(context, builder)
        context.populate_array(tile, data=room, shape=[count], strides=[size], itemsize=size, meminfo=None)
        return tile._getvalue()

    return kind(like), emit
