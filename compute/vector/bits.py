"""A float64 seen as its 64 bits, and back, at no cost."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

# Casts are needed because numba turns a mix of signed and unsigned integers into a float.
U64: Any = np.uint64
I64: Any = np.int64

MANTISSA_BITS = U64(52)
ONE = U64(0x3FF << 52)
SIGN = U64(1 << 63)


def _reinterpret(source: Any, target: Any) -> Any:
    def declare(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(declare)


to_bits = _reinterpret(types.float64, types.uint64)
from_bits = _reinterpret(types.uint64, types.float64)
