"""The lattice's inner loops. Complex numbers are split in real and imaginary parts, so that they vectorise.

The systems (z - A) y = b are solved by Thomas's algorithm. It needs no pivoting here, since A is similar to a
symmetric matrix and every pole z is off the real axis. A hops `down` and `up`, and is absorbed at the ends.
"""

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Floats
from compute.jit import compiled

Complexes = NDArray[np.complex128]
Singles = NDArray[np.float32]

# Added to what would decay into subnormal numbers, on which a processor is a hundred times slower.
_DUST, _SINGLE_DUST = 1e-200, np.float32(1e-24)
# Inner loops are written so that the compiler vectorises them, which makes them three times as fast. Their
# lengths are fixed, a sum that is an index is unsigned, and a backward sweep takes its nodes from an array:
# under a falling range, LLVM's check for overlapping rows always chooses the scalar loop.
_POLES, _COLUMNS = 16, 64


@compiled()
def growth(values: Floats, rates: Floats, kink: Floats) -> Floats:
    """k^2 c_kk / 2: how fast prices rise per unit of variance. `kink` is the intrinsic value's part in it."""
    total = np.zeros(len(values))
    for i in range(1, len(values) - 1):
        below, above = values[i] - values[i - 1], values[i + 1] - values[i]
        total[i] = kink[i] + (rates[1, i] * above - rates[0, i] * below)
    return total


@compiled(fastmath={"contract"})
def resolve(down: Floats, up: Floats, source: Floats, poles: Complexes, weights: Complexes) -> Floats:
    """Re sum of weight (pole - A)^-1 source, for at most `_POLES` poles."""
    nodes, count = len(source), len(poles)
    pole, done = np.ones((2, _POLES)), np.zeros((2, _POLES))
    for p in range(count):
        pole[0, p], pole[1, p] = poles[p].real, poles[p].imag
    work = np.zeros((nodes, 4, _POLES))  # the inverse pivots, then the eliminated source
    for i in range(1, nodes - 1):
        rate, link, total, push = down[i], down[i] * up[i - 1], down[i] + up[i], source[i] + _DUST
        for p in range(_POLES):
            x, y = pole[0, p] + total - link * work[i - 1, 0, p], pole[1, p] - link * work[i - 1, 1, p]
            scale = 1 / (x * x + y * y)
            x, y = x * scale, -y * scale
            re, im = push + rate * work[i - 1, 2, p], rate * work[i - 1, 3, p]
            work[i, 0, p], work[i, 1, p] = x, y
            work[i, 2, p], work[i, 3, p] = re * x - im * y, re * y + im * x
    summed = np.zeros(nodes)
    backwards: NDArray = np.arange(nodes - 2, 0, -1)
    for i in backwards:
        rate, total = up[i], 0.0
        for p in range(_POLES):
            x, y, re, im = rate * work[i, 0, p], rate * work[i, 1, p], done[0, p], done[1, p]
            done[0, p], done[1, p] = work[i, 2, p] + re * x - im * y, work[i, 3, p] + re * y + im * x
        for p in range(count):
            total += weights[p].real * done[0, p] - weights[p].imag * done[1, p]
        summed[i] = total
    return summed


@compiled(fastmath={"contract"})
def factorise(down: Floats, up: Floats, source: Floats, poles: Complexes) -> tuple[Complexes, Complexes]:
    """With a column for each pole, the inverse pivots of pole - A, and (pole - A)^-1 source."""
    nodes, count = len(source), len(poles)
    pivots, solved = np.zeros((nodes, count), np.complex128), np.zeros((nodes, count), np.complex128)
    for i in range(1, nodes - 1):
        for p in range(count):
            pivot = poles[p] + down[i] + up[i] - down[i] * up[i - 1] * pivots[i - 1, p]
            pivots[i, p] = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
            solved[i, p] = (source[i] + down[i] * solved[i - 1, p]) * pivots[i, p]
    for i in range(nodes - 2, 0, -1):
        for p in range(count):
            solved[i, p] += up[i] * pivots[i, p] * solved[i + 1, p]
    return pivots, solved


@compiled(fastmath={"contract"})
def respond(
    down: Floats, up: Floats, pivots: Complexes, pushes: Complexes, moves: Floats, weights: Complexes
) -> Singles:
    """Re sum of weight (pole - A)^-1 (factor * move) for each column of `moves`, in single precision.

    `pushes` has each pole's factor at each node, times the inverse pivot there.
    """
    nodes, columns = moves.shape
    response = np.empty((nodes, columns), np.float32)
    backwards: NDArray = np.arange(nodes - 2, 0, -1)
    for first in range(0, columns, _COLUMNS):
        width = min(_COLUMNS, columns - first)
        work = np.zeros((nodes, 4, _COLUMNS), np.float32)  # the moves, the eliminated source, and the sum
        for i in range(nodes):
            for j in range(width):
                work[i, 0, j] = moves[i, np.uint64(first + j)]
        for p in range(len(weights)):
            for i in range(1, nodes - 1):
                hop, push = np.complex64(down[i] * pivots[i, p]), np.complex64(pushes[i, p])
                for j in range(_COLUMNS):
                    move, re, im = work[i, 0, j], work[i - 1, 1, j], work[i - 1, 2, j]
                    work[i, 1, j] = _SINGLE_DUST + push.real * move + hop.real * re - hop.imag * im
                    work[i, 2, j] = _SINGLE_DUST + push.imag * move + hop.real * im + hop.imag * re
            done, weight = np.zeros((2, _COLUMNS), np.float32), np.complex64(weights[p])
            for i in backwards:
                hop = np.complex64(up[i] * pivots[i, p])
                for j in range(_COLUMNS):
                    re = work[i, 1, j] + hop.real * done[0, j] - hop.imag * done[1, j]
                    im = work[i, 2, j] + hop.real * done[1, j] + hop.imag * done[0, j]
                    done[0, j], done[1, j] = re, im
                    work[i, 3, j] += weight.real * re - weight.imag * im
        for i in range(nodes):
            for j in range(width):
                response[i, np.uint64(first + j)] = work[i, 3, j]
    return response


@compiled()
def evaluate(knots: Floats, values: Floats, payoffs: Floats, strikes: Floats) -> Floats:
    """By de Boor's algorithm, the cubic spline of `values` plus the put's payoff below 1 or the call's above."""
    prices, points, first = np.empty(len(strikes)), np.empty(4), 0
    for each in range(len(strikes)):
        strike = np.minimum(np.maximum(strikes[each], knots[0]), knots[-1])
        # Strikes mostly come in order, so the knots of the last are the place to start looking.
        while first < len(values) - 4 and strike >= knots[first + 4]:
            first += 1
        while first > 0 and strike < knots[first + 3]:
            first -= 1
        for j in range(4):
            points[j] = values[first + j] + payoffs[first + j, 0 if strike < 1 else 1]
        for level in range(1, 4):
            for j in range(3, level - 1, -1):
                low, high = knots[first + j], knots[first + j + 4 - level]
                points[j] = ((high - strike) * points[j - 1] + (strike - low) * points[j]) / (high - low)
        prices[each] = points[3]
    return prices
