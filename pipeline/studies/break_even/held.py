"""The `held_break_even` table: by strike, what options held to expiry were worth on the closes of history."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from compute.arrays import Dates, Floats
from compute.breakeven.held import HeldLives
from compute.breakeven.smile import VOL_FLOOR
from compute.time import TRADING_DAYS, tenor_years
from compute.windows import full_windows
from pipeline.market.lives import trading_days_in
from pipeline.market.series import Prices, SmileSeries, on_dates
from pipeline.settings import Settings
from pipeline.studies.break_even.findings import Part
from pipeline.studies.break_even.tables import HELD_BREAK_EVEN
from pipeline.tables.quality import Finding

# Strikes, in wings from the spot. The quadratic smile is read only between its own two.
_PLACES = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0)
_MOST_LIVES = 10 * TRADING_DAYS
_LEAST_APART = 2  # lives that do not overlap


def held_break_even(
    underlying: str, prices: Prices, smiles: Mapping[str, SmileSeries], settings: Settings
) -> Part:
    blank: dict[str, Any] = dict.fromkeys(HELD_BREAK_EVEN.schema.names) | {"underlying": underlying}
    records = [
        blank | record
        for tenor, series in smiles.items()
        for record in _records(tenor, prices, series, settings)
    ]
    findings = [
        Finding(
            record["date"],
            "no_held_root",
            1,
            f"At {record['tenor']} and {record['moneyness']:.1%} of spot, no vol breaks even when held to expiry.",
        )
        for record in records
        if np.isnan(record["closes_vol"]) or (record["lives"] and np.isnan(record["break_even_vol"]))
    ]
    return Part({HELD_BREAK_EVEN: HELD_BREAK_EVEN.from_records(records)}, findings)


def _records(tenor: str, prices: Prices, series: SmileSeries, settings: Settings) -> Iterator[dict[str, Any]]:
    days, maturity = trading_days_in(tenor), tenor_years(tenor)
    starts, ends, returns = _lives(prices, days)
    if len(series.date):
        kept = starts <= series.date[-1]
        starts, ends, returns = starts[kept], ends[kept], returns[kept]
    if len(starts) < _LEAST_APART * days:
        return
    starts, lives = starts[-_MOST_LIVES:], HeldLives(returns[-_MOST_LIVES:], maturity)
    detrended = lives.detrended()
    for place in _PLACES:
        strike = 1 + place * settings.smiles.wing
        record = {"tenor": tenor, "moneyness": round(strike, 10), "date": ends[-1].item(), "lives": 0}
        record |= {
            "closes_lives": len(lives),
            "closes_vol": lives.break_even(strike),
            "closes_detrended_vol": detrended.break_even(strike),
        }
        implied = on_dates(starts, series.date, series.smiles.vol(np.log(strike)))
        if abs(place) <= 1 and np.count_nonzero(quoted := implied > VOL_FLOOR) >= _LEAST_APART * days:
            own = HeldLives(lives.log_returns[quoted], maturity)
            record |= _against_implied(own, strike, implied[quoted], settings.break_even.confidence)
        yield record


def _against_implied(lives: HeldLives, strike: float, implied: Floats, confidence: float) -> dict[str, Any]:
    shift = lives.break_even(strike, implied)
    level, margin = implied.mean() + shift, lives.margin(strike, implied + shift, confidence)
    return {
        "lives": len(lives),
        "implied_vol": implied.mean(),
        "break_even_vol": level,
        "break_even_vol_low": level - margin,
        "break_even_vol_high": level + margin,
        "detrended_vol": implied.mean() + lives.detrended().break_even(strike, implied),
    }


def _lives(prices: Prices, days: int) -> tuple[Dates, Dates, Floats]:
    """The first and last day of each run of `days` returns that misses none, and those returns."""
    returns = np.full(max(len(prices.date) - 1, 0), np.nan)
    returns[prices.consecutive] = prices.bars.log_return
    runs = full_windows(returns, days)
    unbroken = np.flatnonzero(~np.isnan(runs).any(axis=1))
    return prices.date[unbroken], prices.date[unbroken + days], runs[unbroken]
