"""A scenario's trades against the total-return index, held over the same days."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from compute.arrays import Ints
from compute.instruments.option import CALL, Option
from compute.strategies.benchmark import beta_and_alpha, risk_adjusted
from compute.strategies.performance import performance
from pipeline.studies.backtest.spec import BacktestSpec
from pipeline.studies.backtest.trade import RolledTrade


def index_columns(trade: RolledTrade) -> dict[str, Any]:
    """Of `trades`."""
    if trade.status == "open":
        return {}
    life = trade.life
    sold = [
        held.strike
        for leg in life.position.legs
        if isinstance(held := leg.instrument, Option) and held.sign == CALL and leg.quantity < 0
    ]
    return {
        "index_return": trade.index_growth[-1] - 1,
        "cash_return": 1 / trade.statement.discount[-1] - 1,
        "call_in_the_money": bool(life.spot[len(trade.index_growth) - 1] > min(sold)) if sold else None,
    }


def against_the_index(
    finished: Sequence[dict[str, Any]], sleeves: Ints, spec: BacktestSpec
) -> dict[str, Any]:
    """Of `backtest_stats`. Capital that earns no interest has a return that is over cash already."""
    own, index, cash = (
        np.array([trade[name] for trade in finished], float)
        for name in ("trade_return", "index_return", "cash_return")
    )
    over_cash, periods = own - cash * bool(spec.sizing.funded), spec.roll.trades_a_year
    beta, alpha = beta_and_alpha(over_cash, index - cash, periods)
    held = performance(index, sleeves, spec.roll.overlap)
    called = [trade["call_in_the_money"] for trade in finished if trade["call_in_the_money"] is not None]
    return (
        asdict(risk_adjusted(over_cash, periods))
        | {f"index_{name}": value for name, value in asdict(risk_adjusted(index - cash, periods)).items()}
        | {"index_compounded_return": held.compounded_return, "index_max_drawdown": held.max_drawdown}
        | {"beta": beta, "alpha": alpha, "calls_in_the_money": np.mean(called) if called else None}
    )
