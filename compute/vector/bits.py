"""A float of either precision seen as its bits, at no cost."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# Casts are needed because numba turns a mix of signed and unsigned integers into a float, and widens the rest.
U64: Any = np.uint64
I64: Any = np.int64
U32: Any = np.uint32
I32: Any = np.int32

# For a function that writes its own LLVM code. Its callers leave out the first argument, which mypy cannot know.
emitted: Callable[[Any], Any] = intrinsic


@emitted
def to_bits(typing_context: Any, value: Any) -> Any:
    """Of a double."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.uint64(types.float64), emit


@emitted
def low_bits_as_exponent(typing_context: Any, value: Any) -> Any:
    """The power of two whose biased exponent stands in the lowest bits of `value`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(value.bitwidth)
        shifted = builder.shl(builder.bitcast(arguments[0], word), word(np.finfo(value.name).nmant))
        return builder.bitcast(shifted, arguments[0].type)

    return value(value), emit


@emitted
def split_exponent(typing_context: Any, value: Any) -> Any:
    """A positive normal number as (m, n), where it is m 2^n and m lies between sqrt(1/2) and sqrt(2)."""
    pair = types.UniTuple(value, 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, word = arguments[0].type, ir.IntType(value.bitwidth)
        bits, mantissa = builder.bitcast(arguments[0], word), word(np.finfo(value.name).nmant)
        doublings = builder.ashr(builder.sub(bits, builder.bitcast(real(math.sqrt(0.5)), word)), mantissa)
        near_one = builder.bitcast(builder.sub(bits, builder.shl(doublings, mantissa)), real)
        exponent = builder.sitofp(builder.trunc(doublings, ir.IntType(32)), real)
        return context.make_tuple(builder, pair, [near_one, exponent])

    return pair(value), emit
