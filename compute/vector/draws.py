"""Random numbers that are a function of the seed, the path, the step and the stream, and of nothing else.

Any path can therefore be made again anywhere: results do not depend on how paths are shared out, and
scenarios with one seed meet the same luck.
"""

import math

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Floats
from compute.vector.bits import I32, U32, U64
from compute.vector.elementary import sin_cos, unchecked_log
from compute.vector.hints import interleave_crowded_loops_above, promise_no_overlap
from compute.vector.precision import Precision, beside
from compute.vector.rows import inlined, kernel, new_row

# One counter serves four paths that lie a quarter of a group apart, so that every store is contiguous.
GROUP = 1024
_PAIRS, _QUARTER = GROUP // 2, GROUP // 4

_HALF, _LOW = U64(32), U64(0xFFFFFFFF)


class Draws:
    """The draws of `count` paths from path number `first`, a multiple of `GROUP`.

    Streams are independent. Each has one row, which its next draw overwrites. Both precisions use the same
    random bits, so their normals differ by rounding alone.
    """

    def __init__(self, seed: int, first: int, count: int, precision: Precision = Precision.DOUBLE) -> None:
        if first % GROUP:
            raise ValueError(f"draws start at a multiple of {GROUP} paths, not at {first}")
        self.count, self.precision = count, precision
        self._seed, self._first = seed, first
        self._rows: dict[int, tuple[Floats, Floats]] = {}
        self._steps: dict[int, int] = {}
        self._words = new_row(GROUP, precision=Precision.SINGLE).view(np.uint32)

    def normals(self, step: int, stream: int = 0) -> Floats:
        groups, row = self._rows.get(stream) or self._open(stream, self.precision)
        if self._steps.get(stream) != step:
            _fill_normals(groups, self._words, self._seed, self._first, step, stream)
            self._steps[stream] = step
        return row

    def drawn(self, step: int, stream: int) -> Floats | None:
        """The numbers that the stream last gave, if they were for this step."""
        return self._rows[stream][1] if self._steps.get(stream) == step else None

    def uniforms(self, step: int, stream: int) -> Floats:
        """Strictly between 0 and 1, with 32 random bits. Always double, since rare events need them all."""
        groups, row = self._rows.get(stream) or self._open(stream, Precision.DOUBLE)
        if self._steps.get(stream) != step:
            _fill_uniforms(groups, self._seed, self._first, step, stream)
            self._steps[stream] = step
        return row

    def _open(self, stream: int, precision: Precision) -> tuple[Floats, Floats]:
        """The stream's row in whole groups, and the part of it that is asked for."""
        groups = new_row(-(-self.count // GROUP) * GROUP, precision=precision)
        self._rows[stream] = groups, groups[: self.count]
        return self._rows[stream]


@inlined
def philox(key: int, counter: int, lane: int, step: int, stream: int) -> tuple[int, int, int, int]:
    """Philox4x32-10 of Salmon, Moraes, Dror and Shaw (2011). `key` and `counter` are two words each.

    `lane` fills the counter's lowest bits. It comes apart so that LLVM sees what a loop's lanes share.
    """
    key0, key1 = U64(key), U64(key) >> _HALF
    a, b, c, d = U64(counter) | U64(lane), U64(counter) >> _HALF, U64(step), U64(stream)
    # Words ride in 64-bit lanes, whose upper halves are ignored until the end.
    for _ in range(10):
        left, right = (a & _LOW) * U64(0xD2511F53), (c & _LOW) * U64(0xCD9E8D57)
        a, b, c, d = (right >> _HALF) ^ b ^ key0, right, (left >> _HALF) ^ d ^ key1, left
        key0, key1 = key0 + U64(0x9E3779B9), key1 + U64(0xBB67AE85)
    return a & _LOW, b & _LOW, c & _LOW, d & _LOW


@kernel
def _fill_normals(
    row: Floats, words: NDArray[np.uint32], seed: int, first: int, step: int, stream: int
) -> None:
    """Box-Muller on 64 bits a pair: 40 for the radius, which reaches 7.5 deviations, and 24 for the angle.

    Three short loops over a group, which stays in the L1 cache, keep the processor busier than one long one.
    """
    promise_no_overlap()
    for start in range(0, len(row), GROUP):
        group, like = row[start : start + GROUP], row[0]
        for lane in range(_QUARTER):
            a, b, c, d = philox(seed, (first + start) // GROUP * _QUARTER, lane, step, stream)
            words[lane], words[lane + _QUARTER] = a, c
            words[lane + _PAIRS], words[lane + _PAIRS + _QUARTER] = b, d
        for pair in range(_PAIRS):
            coarse, fine = beside(words[pair], like), beside(I32(words[pair + _PAIRS] >> U32(24)), like)
            group[pair] = math.sqrt(-2 * unchecked_log(coarse * 2.0**-32 + (fine * 2.0**-40 + 2.0**-41)))
        for pair in range(_PAIRS):
            bits = words[pair + _PAIRS]
            radius = -group[pair] if bits & 0x800000 else group[pair]
            angle = beside(I32(bits & 0x7FFFFF), like) * (math.pi * 2.0**-23) + math.pi * (2.0**-24 - 0.5)
            sine, cosine = sin_cos(angle)
            group[pair], group[pair + _PAIRS] = radius * cosine, radius * sine
    interleave_crowded_loops_above()


@kernel
def _fill_uniforms(row: Floats, seed: int, first: int, step: int, stream: int) -> None:
    """Each is the middle of the cell that a word picks."""
    for start in range(0, len(row), GROUP):
        group = row[start : start + GROUP]
        for lane in range(_QUARTER):
            words = philox(seed, (first + start) // GROUP * _QUARTER, lane, step, stream)
            for quarter in range(4):
                group[lane + quarter * _QUARTER] = (U32(words[quarter]) + 0.5) * 2.0**-32
