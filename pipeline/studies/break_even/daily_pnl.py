"""The `daily_pnl` table and its statistics."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from compute.arrays import Floats
from compute.breakeven.expansion import expand
from compute.breakeven.history import estimate
from compute.breakeven.moves import DailyMoves
from compute.breakeven.single_factor import modelled_vol_change, trailing_beta
from compute.breakeven.smile import VOL_FLOOR
from compute.breakeven.trade import IMPLIED, Trade
from compute.hedging.rules.smile import STICKY_STRIKE, SmileDelta
from compute.instruments.structures import SMILE_TRADES
from compute.time import tenor_years
from pipeline.market.findings import episodes
from pipeline.settings import Settings
from pipeline.studies.break_even.findings import Part
from pipeline.studies.break_even.tables import DAILY_PNL, DAILY_PNL_STATS
from pipeline.tables.quality import Finding

_MODELS = ("predicted", "approximate", "single_factor")


def daily_pnl(underlying: str, tenor: str, moves: DailyMoves, settings: Settings) -> Part:
    whole_sample, beta_window = estimate(moves, len(moves)), settings.break_even.beta_window
    factor_change = modelled_vol_change(moves, whole_sample.beta, whole_sample.alpha)
    known_beta = trailing_beta(moves, beta_window)
    rules = {
        "implied": IMPLIED,
        "sticky_strike": STICKY_STRIKE,
        "min_variance": SmileDelta(whole_sample.beta, q=0.0),
        "trailing_min_variance": SmileDelta(known_beta, q=0.0),
    }
    sentence = f"The trailing_min_variance P&L is null, as the {beta_window} moves before give no beta"
    findings = list(episodes(moves.date[np.isnan(known_beta)], "no_trailing_beta", sentence))
    rows, statistics = [], []
    for structure in SMILE_TRADES:
        trade = Trade(structure, tenor_years(tenor), settings.smiles.wing, moves.smile, moves.spot_return)
        findings += _findings(trade, moves)
        for name, rule in rules.items():
            key = {"underlying": underlying, "tenor": tenor, "structure": structure, "delta_rule": name}
            columns = _explained_pnl(trade, moves, rule, factor_change)
            rows.append(DAILY_PNL.build(key | {"date": moves.date} | columns))
            statistics.append(key | _statistics(columns))
    summary = DAILY_PNL_STATS.from_records(statistics)
    return Part({DAILY_PNL: DAILY_PNL.concat(rows), DAILY_PNL_STATS: summary}, findings)


def _explained_pnl(
    trade: Trade, moves: DailyMoves, rule: SmileDelta, factor_change: Floats
) -> dict[str, Floats]:
    terms, hedge_change = expand(trade, moves.vol_change), trade.hedge_change(rule)
    return asdict(terms) | {
        "actual": trade.pnl(moves.next_smile, rule),
        "predicted": trade.predicted(moves.next_atm_vol, rule),
        "approximate": terms.total + hedge_change,
        "hedge_change": hedge_change,
        "single_factor": expand(trade, factor_change).total + hedge_change,
        "hedging_error": trade.hedging_error(moves.next_smile, rule),
    }


def _statistics(columns: Mapping[str, Floats]) -> dict[str, Any]:
    known = ~np.isnan(columns["actual"])
    pnl = columns["actual"][known]
    days = len(pnl)
    statistics: dict[str, Any] = {
        column.name: np.nan for column in DAILY_PNL_STATS.columns if column.name not in DAILY_PNL_STATS.key
    }
    statistics["days"] = days
    if days:
        statistics |= {"mean": pnl.mean(), "min": pnl.min(), "max": pnl.max()}
    if days > 1:
        statistics |= {"std": pnl.std(ddof=1), "std_error": pnl.std(ddof=1) / np.sqrt(days)}
    if days > 3:
        scores = _standardised(pnl)
        statistics |= {"skewness": np.mean(scores**3), "excess_kurtosis": np.mean(scores**4) - 3}
        for model in _MODELS:
            statistics[f"explained_by_{model}"] = np.mean(scores * _standardised(columns[model][known])) ** 2
    return statistics


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() if np.ptp(values) else np.nan)


def _findings(trade: Trade, moves: DailyMoves) -> Iterator[Finding]:
    frozen = replace(moves.smile, atm_vol=moves.next_atm_vol)
    floored = np.maximum(trade.floored_legs(moves.next_smile), trade.floored_legs(frozen))
    detail = (
        f"The smile fell below {VOL_FLOOR:.0%} at a {trade.structure} strike, which is priced at that floor."
    )
    for date, legs in zip(moves.date[floored > 0], floored[floored > 0], strict=True):
        yield Finding(date.item(), "floored_legs", int(legs), detail)
    sentence = f"The {trade.structure} has no P&L, as a leg expires within the day or has no gamma"
    yield from episodes(moves.date[np.isnan(trade.pnl(moves.next_smile))], "no_pnl", sentence)
