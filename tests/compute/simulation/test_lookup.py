import numpy as np
import pytest

from compute.vector.lookup import bracket, look_up
from compute.vector.rows import TILE

LOW, SPACING = -1.0, 0.125
NODES = LOW + SPACING * np.arange(17)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("count", [1, TILE - 1, TILE, 3 * TILE + 7])
def test_a_look_up_agrees_with_numpy_in_whole_and_broken_tiles(dtype, count):
    generator = np.random.default_rng(count)
    values, x = generator.random(len(NODES)).astype(dtype), generator.normal(size=count).astype(dtype)
    padded = np.full(count + 1, -1, dtype)
    look_up(padded[:count], x, values, LOW, SPACING)
    assert np.abs(padded[:count] - np.interp(x, NODES, values)).max() < 20 * np.finfo(dtype).eps
    assert padded[count] == -1


def test_only_what_lies_beyond_the_ends_is_counted():
    x = np.array([-np.inf, -1.001, -1.0, 0.3, 1.0, 1.001, np.inf])
    assert bracket(np.empty(2 * len(x)), np.empty(len(x)), x, NODES, LOW, SPACING) == 4
