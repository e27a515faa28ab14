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


@compiled(fastmath={"contract"})
def resolve(down: Floats, up: Floats, source: Floats, poles: Complexes, weights: Complexes) -> Floats:
    """Re sum of weight (pole - A)^-1 source."""
    nodes, count = len(source), len(poles)
    pole_re, pole_im = poles.real.copy(), poles.imag.copy()
    work = np.zeros((nodes, 4, count))  # the inverse pivots, then the solutions
    for i in range(1, nodes - 1):
        rate, link, total, push = down[i], down[i] * up[i - 1], down[i] + up[i], source[i] + _DUST
        for p in range(count):
            x, y = pole_re[p] + total - link * work[i - 1, 0, p], pole_im[p] - link * work[i - 1, 1, p]
            scale = 1 / (x * x + y * y)
            x, y = x * scale, -y * scale
            re, im = push + rate * work[i - 1, 2, p], rate * work[i - 1, 3, p]
            work[i, 0, p], work[i, 1, p], work[i, 2, p], work[i, 3, p] = (
                x,
                y,
                re * x - im * y,
                re * y + im * x,
            )
    summed = np.zeros(nodes)
    for i in range(nodes - 2, 0, -1):
        total = 0.0
        for p in range(count):
            x, y, re, im = up[i] * work[i, 0, p], up[i] * work[i, 1, p], work[i + 1, 2, p], work[i + 1, 3, p]
            re, im = work[i, 2, p] + re * x - im * y, work[i, 3, p] + re * y + im * x
            work[i, 2, p], work[i, 3, p] = re, im
            total += weights[p].real * re - weights[p].imag * im
        summed[i] = total
    return summed


@compiled(fastmath={"contract"})
def respond(
    down: Floats,
    up: Floats,
    growth: Floats,
    value_moves: Floats,
    variance_moves: Floats,
    poles: Complexes,
    weights: Complexes,
) -> Singles:
    """The derivatives of a period's prices along each column of the moves, in single precision."""
    nodes, carried = value_moves.shape
    columns = carried + variance_moves.shape[1]
    lanes = -(-columns // 32) * 32  # whole vectors
    moves, is_carried = np.zeros((nodes, lanes), np.float32), np.zeros(lanes, np.float32)
    is_carried[:carried] = 1
    for i in range(nodes):
        for j in range(carried):
            moves[i, j] = value_moves[i, j]
        for j in range(columns - carried):
            moves[i, carried + j] = variance_moves[i, j]
    total, real, imag = np.zeros_like(moves), np.empty_like(moves), np.empty_like(moves)
    re, im = np.empty_like(is_carried), np.empty_like(is_carried)  # the node just done
    pivots, source = np.zeros(nodes, np.complex128), np.zeros(nodes, np.complex128)
    for pole in range(len(poles)):
        for i in range(1, nodes - 1):
            pivot = poles[pole] + down[i] + up[i] - down[i] * up[i - 1] * pivots[i - 1]
            pivots[i] = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
            source[i] = (growth[i] + down[i] * source[i - 1]) * pivots[i]
        for i in range(nodes - 2, 0, -1):
            source[i] += up[i] * pivots[i] * source[i + 1]
        re[:], im[:] = 0, 0
        for i in range(1, nodes - 1):
            inverse, rate, push = np.complex64(pivots[i]), np.float32(down[i]), np.complex64(source[i])
            for j in range(lanes):
                varied = moves[i, j] - is_carried[j] * moves[i, j]
                x = is_carried[j] * moves[i, j] + varied * push.real + rate * re[j] + _SINGLE_DUST
                y = varied * push.imag + rate * im[j]
                x, y = x * inverse.real - y * inverse.imag, x * inverse.imag + y * inverse.real
                re[j], im[j], real[i, j], imag[i, j] = x, y, x, y
        re[:], im[:] = 0, 0
        for i in range(nodes - 2, 0, -1):
            factor, weight = np.complex64(up[i] * pivots[i]), np.complex64(weights[pole])
            for j in range(lanes):
                x = real[i, j] + factor.real * re[j] - factor.imag * im[j]
                y = imag[i, j] + factor.real * im[j] + factor.imag * re[j]
                re[j], im[j] = x, y
                total[i, j] += weight.real * x - weight.imag * y
    return total[:, :columns]


@compiled()
def evaluate(knots: Floats, values: Floats, payoffs: Floats, strikes: Floats) -> Floats:
    """By de Boor's algorithm, the cubic spline of `values` plus the put's payoff below 1 or the call's above."""
    prices, points = np.empty(len(strikes)), np.empty(4)
    for each in range(len(strikes)):
        strike = np.minimum(np.maximum(strikes[each], knots[0]), knots[-1])
        first = min(np.searchsorted(knots, strike, side="right") - 4, len(values) - 4)
        for j in range(4):
            points[j] = values[first + j] + payoffs[first + j, 0 if strike < 1 else 1]
        for level in range(1, 4):
            for j in range(3, level - 1, -1):
                low, high = knots[first + j], knots[first + j + 4 - level]
                points[j] = ((high - strike) * points[j - 1] + (strike - low) * points[j]) / (high - low)
        prices[each] = points[3]
    return prices
