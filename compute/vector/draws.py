"""Random numbers that are a function of the seed, the path, the step and the stream, and of nothing else.

Any path can therefore be made again anywhere: results do not depend on how paths are shared out, and
scenarios with one seed meet the same luck.
"""

import math

from compute.arrays import Floats
from compute.vector.bits import ONE, SIGN, U64, from_bits, to_bits
from compute.vector.elementary import sin_cos, unchecked_log
from compute.vector.hints import interleave_loops_above
from compute.vector.rows import inlined, kernel, new_row

# One counter serves four paths that lie a quarter of a group apart, so that every store is contiguous.
GROUP = 1024
_PAIRS, _QUARTER = GROUP // 2, GROUP // 4

_HALF, _LOW = U64(32), U64(0xFFFFFFFF)


class Draws:
    """The draws of `count` paths from path number `first`, a multiple of `GROUP`.

    Streams are independent. Each has one row, which its next draw overwrites.
    """

    def __init__(self, seed: int, first: int, count: int) -> None:
        if first % GROUP:
            raise ValueError(f"draws start at a multiple of {GROUP} paths, not at {first}")
        self.count = count
        self._seed, self._first = seed, first
        self._rows: dict[int, tuple[Floats, Floats]] = {}

    def normals(self, step: int, stream: int = 0) -> Floats:
        groups, row = self._rows.get(stream) or self._open(stream)
        _fill_normals(groups, self._seed, self._first, step, stream)
        return row

    def uniforms(self, step: int, stream: int) -> Floats:
        """Strictly between 0 and 1, with 32 random bits."""
        groups, row = self._rows.get(stream) or self._open(stream)
        _fill_uniforms(groups, self._seed, self._first, step, stream)
        return row

    def _open(self, stream: int) -> tuple[Floats, Floats]:
        """The stream's row in whole groups, and the part of it that is asked for."""
        groups = new_row(-(-self.count // GROUP) * GROUP)
        self._rows[stream] = groups, groups[: self.count]
        return self._rows[stream]


@inlined
def philox(key: int, counter: int, step: int, stream: int) -> tuple[int, int, int, int]:
    """Philox4x32-10 of Salmon, Moraes, Dror and Shaw (2011). `key` and `counter` are two words each."""
    key0, key1 = U64(key), U64(key) >> _HALF
    a, b, c, d = U64(counter), U64(counter) >> _HALF, U64(step), U64(stream)
    # Words ride in 64-bit lanes, whose upper halves are ignored until the end.
    for _ in range(10):
        left, right = (a & _LOW) * U64(0xD2511F53), (c & _LOW) * U64(0xCD9E8D57)
        a, b, c, d = (right >> _HALF) ^ b ^ key0, right, (left >> _HALF) ^ d ^ key1, left
        key0, key1 = key0 + U64(0x9E3779B9), key1 + U64(0xBB67AE85)
    return a & _LOW, b & _LOW, c & _LOW, d & _LOW


@inlined
def _uniform(bits: int, width: int) -> float:
    """The middle of the cell that `width` bits pick in (0, 1)."""
    return from_bits(ONE | (bits << U64(52 - width))) - (1 - 0.5 / (1 << width))


@kernel
def _fill_normals(row: Floats, seed: int, first: int, step: int, stream: int) -> None:
    """Box-Muller on 64 bits a pair: 40 for the radius, which reaches 7.5 deviations, and 24 for the angle.

    Three short loops over a group, which stays in the L1 cache, keep the processor busier than one long one.
    """
    for start in range(0, len(row), GROUP):
        group = row[start : start + GROUP]
        for lane in range(_QUARTER):
            a, b, c, d = philox(seed, (first + start) // 4 + lane, step, stream)
            group[lane], group[lane + _QUARTER] = from_bits(a << _HALF | b), from_bits(c << _HALF | d)
        for pair in range(_PAIRS):
            group[pair + _PAIRS] = math.sqrt(
                -2 * unchecked_log(_uniform(to_bits(group[pair]) >> U64(24), 40))
            )
        for pair in range(_PAIRS):
            bits = to_bits(group[pair])
            radius = from_bits(to_bits(group[pair + _PAIRS]) ^ (bits << U64(40) & SIGN))
            sine, cosine = sin_cos(math.pi * _uniform(bits & U64(0x7FFFFF), 23) - math.pi / 2)
            group[pair], group[pair + _PAIRS] = radius * cosine, radius * sine
    interleave_loops_above()


@kernel
def _fill_uniforms(row: Floats, seed: int, first: int, step: int, stream: int) -> None:
    for start in range(0, len(row), GROUP):
        group = row[start : start + GROUP]
        for lane in range(_QUARTER):
            a, b, c, d = philox(seed, (first + start) // 4 + lane, step, stream)
            group[lane], group[lane + _QUARTER] = _uniform(a, 32), _uniform(b, 32)
            group[lane + 2 * _QUARTER], group[lane + 3 * _QUARTER] = _uniform(c, 32), _uniform(d, 32)
