"""Implied vol beside what prices realised: the premium, the cones and the noise of hedging."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np

from compute.arrays import Dates, Floats
from compute.realised import noise
from compute.realised.estimators import close_to_close
from compute.realised.premium import Lives, overlapping_std_error
from compute.time import TRADING_DAYS, tenor_years
from compute.windows import each_field
from pipeline.market.lives import option_lives, trading_days_in
from pipeline.market.series import Prices, SmileSeries
from pipeline.studies.break_even.findings import Part
from pipeline.studies.break_even.tables import HEDGING_NOISE, VOL_CONES, VOL_PREMIUM
from pipeline.tables.quality import Finding
from pipeline.tables.schema import Results, Table

# An index can have a century of prices, and the 1930s say little about next month.
_LOOKBACK = 10 * TRADING_DAYS
_CONE_TENORS = ("1M", "3M", "6M", "1Y")
# The figure of each table that is the last to become known, and what it waits for.
_NEEDS = {
    VOL_CONES: ("mean", "as many daily returns as the tenor has days"),
    VOL_PREMIUM: ("premium_std_error", "smiles followed by unbroken prices, over two whole lives"),
    HEDGING_NOISE: ("predicted_noise", f"{noise.MIN_RETURNS} daily returns"),
}

Record = dict[str, Any]


def realised_tables(underlying: str, prices: Prices, smiles: Mapping[str, SmileSeries]) -> Part:
    """`smiles` is by tenor. A row whose sample is too short is null."""
    if not len(prices.date):
        return Part({}, [])
    quoted = {tenor: series for tenor, series in smiles.items() if len(series.date)}
    # Prices may run years past the options, and both sides of a cone should be as of the same day.
    today = max((series.date[-1] for series in quoted.values()), default=prices.date[-1])
    past = prices.return_date <= today
    dates, bars = prices.return_date[past], each_field(prices.bars, lambda values: values[past])

    cones = [
        _cone("realised", tenor, dates, close_to_close(bars, trading_days_in(tenor)))
        for tenor in dict.fromkeys((*_CONE_TENORS, *smiles))
    ]
    noises = [_noise(tenor, dates[-_LOOKBACK:], bars.log_return[-_LOOKBACK:]) for tenor in smiles]
    premiums = []
    for tenor, series in quoted.items():
        cones.append(_cone("implied", tenor, series.date, np.asarray(series.smiles.atm_vol)))
        premiums.append(_premium(tenor, prices.return_date, option_lives(prices, series, tenor)))
    return _tabulated(
        underlying, today.item(), {VOL_CONES: cones, VOL_PREMIUM: premiums, HEDGING_NOISE: noises}
    )


def _tabulated(underlying: str, today: dt.date, records: Mapping[Table, list[Record]]) -> Part:
    results: Results = {}
    findings = []
    for table, (figure, need) in _NEEDS.items():
        blank = dict.fromkeys(table.schema.names) | {"underlying": underlying}
        results[table] = rows = table.from_records([blank | record for record in records[table]])
        if tenors := rows.filter(rows[figure].is_null())["tenor"].to_pylist():
            detail = f"`{figure}` in `{table.name}` is null at {', '.join(tenors)}, as it needs {need}."
            findings.append(Finding(today, "short_price_history", len(tenors), detail))
    return Part(results, findings)


def _cone(series: str, tenor: str, dates: Dates, vols: Floats) -> Record:
    dates, vols = dates[~np.isnan(vols)][-_LOOKBACK:], vols[~np.isnan(vols)][-_LOOKBACK:]
    record = {"series": series, "tenor": tenor, "maturity": tenor_years(tenor)} | _sample(dates)
    if len(vols):
        names = ("min", "lower_quartile", "median", "upper_quartile", "max")
        record |= dict(zip(names, np.percentile(vols, [0, 25, 50, 75, 100]), strict=True))
        record |= {
            "mean": vols.mean(),
            "latest": vols[-1],
            "latest_percentile": 100 * np.mean(vols <= vols[-1]),
        }
    return record


def _premium(tenor: str, dates: Dates, lives: Lives) -> Record:
    known = ~np.isnan(lives.premium)
    premium = lives.premium[known]
    record = {"tenor": tenor} | _sample(dates[known])
    if len(premium):
        record |= {
            "implied_vol": lives.implied_vol[known].mean(),
            "realised_vol": lives.realised_vol[known].mean(),
            "premium": premium.mean(),
            "premium_std_error": overlapping_std_error(premium, lives.days),
            "positive_share": np.mean(premium > 0),
        }
    return record


def _noise(tenor: str, dates: Dates, log_returns: Floats) -> Record:
    days = trading_days_in(tenor)
    record = {"tenor": tenor, "lognormal_noise": noise.Returns().hedging_noise(days)} | _sample(dates)
    if np.count_nonzero(log_returns) >= noise.MIN_RETURNS:
        returns = noise.Returns.fit(log_returns)
        record |= vars(returns) | {
            "fat_tail_noise": noise.Returns(returns.excess_kurtosis).hedging_noise(days),
            "predicted_noise": returns.hedging_noise(days),
        }
    return record


def _sample(dates: Dates) -> Record:
    first, last = dates[[0, -1]].tolist() if len(dates) else (None, None)
    return {"first_date": first, "date": last, "days": len(dates)}
