"""What the price loses on an ex-date is paid out, so it is no move."""

import datetime as dt

import numpy as np
import pytest

from pipeline.market.actions import Dividend, SeriesSplits, Split
from pipeline.market.dividends import with_dividends
from tests.pipeline.market.test_splits import AFTER, AT, DAYS, SPLIT_DAY, SPOTS, figures, findings, market

DATES, EXPIRY = np.array(DAYS, "datetime64[D]"), dt.date(2100, 1, 1)
CASH = 0.05 * SPOTS[AT]
LOWERED = SPOTS * np.where(AFTER, 0.95, 1.0)
PREPAID = {day: {EXPIRY: spot - CASH * (day < SPLIT_DAY)} for day, spot in zip(DAYS, LOWERED, strict=True)}


def test_a_declared_dividend_changes_no_figure_of_a_vol_grid(tmp_path):
    plain = figures(market(tmp_path / "plain", closes=SPOTS))
    context = market(tmp_path / "paid", LOWERED, LOWERED, events=[{"event": "dividend", "amount": CASH}])
    paid = figures(context)
    for name in ("break_even", "trailing", "weekly", "bootstrap"):
        np.testing.assert_allclose(np.array(paid[name], float), np.array(plain[name], float), atol=1e-9)
    np.testing.assert_allclose(paid["measures"].close_to_close_vol, plain["measures"].close_to_close_vol)
    assert list(findings(context, "dividend").date) == [SPLIT_DAY]


def found(prices, declared=(), prepaid=PREPAID, splits=SeriesSplits()):  # noqa: B008 - it is frozen
    return with_dividends(splits, declared, prepaid, DATES, prices, as_traded=False).dividends


def test_an_undeclared_one_is_read_from_the_forwards_and_a_noisy_spot_shows_none():
    (paid,) = found(LOWERED).applied
    assert (paid.date, paid.cash, paid.inferred) == (SPLIT_DAY, pytest.approx(CASH), True)
    none = {day: {EXPIRY: spot} for day, spot in zip(DAYS, SPOTS, strict=True)}
    noises = np.exp(0.003 * np.random.default_rng(0).standard_normal((40, len(DAYS))))
    assert sum(len(found(SPOTS * noise, prepaid=none).applied) for noise in noises) <= 2


def test_closes_that_a_vendor_adjusted_get_the_cash_once():
    declared = [Dividend(SPLIT_DAY, CASH)]
    adjusted = found(0.95 * SPOTS, declared)
    assert adjusted.already_adjusted
    assert not adjusted.applied
    later = SeriesSplits(already_adjusted=(Split(DAYS[-1], 4.0),))
    assert found(LOWERED / 4, declared, {}, later).applied[0].share == pytest.approx(0.05 / 0.95)
