import numpy as np
import pytest

from compute.traded.gaps import GAP_DEVIATIONS, ImpliedGaps


def test_the_gaps_give_back_the_prices_that_they_were_read_from():
    """The tails are fat, so that much of each price lies beyond the last strike that is believed."""

    def time_values(x):
        return 0.002 * np.exp(-np.abs(np.expm1(x)) / 0.05)

    years, deviation = 0.01, 0.01
    gaps = ImpliedGaps.read(time_values, years, deviation, np.array([0.1, 0.1]))
    for sign in (-1, 1):
        x = sign * GAP_DEVIATIONS * deviation
        payoffs = np.maximum(sign * (np.exp(gaps.log_move) - np.exp(x)), 0)
        assert years * gaps.intensity @ payoffs == pytest.approx(time_values(x))
