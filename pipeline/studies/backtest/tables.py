"""Results of backtests."""

from pipeline.specs.fields import key_columns
from pipeline.specs.hedge import HedgeSpec
from pipeline.specs.position import PathOptionSpec, PositionSpec
from pipeline.tables.schema import DATE, UNDERLYING, Table, day, flag, number, text, whole

_POINTS, _ANNUAL, _RETURN = "index points", "annual decimal", "decimal of capital"

_BACKTEST = whole("scenario", "", "Row of `backtest_stats` that holds the parameters")
DATA_COUNTS = (
    whole("missing_days", "trading days", "Days with no surface, over which the hedge stood still"),
    whole("quoted_marks", "days", "Marks with every leg at a listed mid"),
    whole("surface_marks", "days", "Marks with a leg from the surface, within its quoted range"),
    whole("extrapolated_marks", "days", "Marks with a leg from the surface, beyond its quoted range"),
    whole("doubted_quotes", "days", "Marks from the surface because a leg's quote was too far from it"),
    whole("fallback_days", "days", "Days on which the hedge rule lacked an input"),
    whole("unlisted_expiries", "trades", "Trades in an expiry that the entry day's chain did not list"),
)

_RISK_ADJUSTED = (
    ("annual_vol", _ANNUAL, "Standard deviation of the returns over cash"),
    ("sharpe", "annual ratio", "Mean return over cash, over that"),
    ("sortino", "annual ratio", "Mean return over cash, over the root mean square of the shortfalls"),
)

TRADES = Table(
    "trades",
    "One row for each roll of a backtest. P&L is the holder's, for the sized position.",
    key=("scenario", "entry_date"),
    columns=(
        _BACKTEST,
        UNDERLYING,
        day("entry_date", "Day of entry; for a skipped roll, the day on which it was due"),
        day("expiry", "Day on which the last leg settles"),
        day("exit_date", "Last day of the ledger; null while the trade is open"),
        text("status", "expired, closed (at the roll or exit), closed_early, total_loss, open or skipped"),
        text("legs", "Quantity, right and strike of each leg of one unit"),
        number("strike", _POINTS, "Strike of the first option"),
        number("entry_spot", _POINTS, "Spot at entry"),
        number("entry_value", _POINTS, "Mark at entry; negative for a premium received"),
        number("uncertain_bid", _POINTS, "With the uncertain_vol rule: the least that one unit is worth"),
        number("uncertain_offer", _POINTS, "And the most that it costs to replicate"),
        number("entry_vol", _ANNUAL, "Implied vol at entry, averaged over the legs by vega"),
        number("forecast_vol", _ANNUAL, "The EGARCH forecast that set the size, restated as entry_vol is"),
        number(
            "realised_vol",
            _ANNUAL,
            "Of the ledger's log returns, at 252 trading days a year; known only at the end",
        ),
        number("realised_vol_act365", _ANNUAL, "The same total variance over calendar time, as entry_vol is"),
        number("rate", _ANNUAL, "Financing rate, fixed at entry"),
        text("rate_source", "constant, curve, or options for the entry day's discount factor"),
        number("dividend_yield", _ANNUAL, "Dividend yield, fixed at entry"),
        text("settled_on", "The price that fixed the payoff: close, open or snapshot"),
        number("size", "units", "Units of the position held"),
        number("capital", _POINTS, "Capital set aside, whatever the size"),
        number("pnl", _POINTS, "Sum of the daily P&L after costs; to date for an open trade"),
        number("present_value", _POINTS, "The same with each day discounted to the entry"),
        number("cost", _POINTS, "Spread and hedge costs paid"),
        number(
            "trade_return",
            _RETURN,
            "pnl over capital, with interest if funded; -1 for a total loss; null if open or skipped",
        ),
        number(
            "index_return", "decimal", "Of the underlying over the same days, with its dividends reinvested"
        ),
        number("cash_return", "decimal", "Interest over the same days"),
        flag("call_in_the_money", "Whether a call that was sold ended in the money; null with none"),
        number("forward_vol", _ANNUAL, "A calendar's, between its two expiries, at entry"),
        number(
            "roll_down", _ANNUAL, "What that would gain by the exit, were the entry's curve to stand still"
        ),
        number("exit_vol", _ANNUAL, "The far leg's vol when the near one expired"),
        number(
            "break_even_exit_vol",
            _ANNUAL,
            "The exit_vol at which it earns nothing on average, at the vol realised",
        ),
        whole("days_late", "trading days", "Days by which the entry followed the day on which it was due"),
        *DATA_COUNTS,
        text("note", "What was assumed, or why the roll was skipped"),
    ),
)

LEDGER = Table(
    "ledger",
    "One row for each day of each trade of a backtest, for the sized position.",
    key=("scenario", "entry_date", "date"),
    columns=(
        _BACKTEST,
        UNDERLYING,
        day("entry_date", "The trade's entry date"),
        DATE,
        number("spot", _POINTS, "Spot at the snapshot of the marks; on the last day the settlement price"),
        number("value", _POINTS, "Mark of the position"),
        text("mark_source", "quote, surface, extrapolated, payoff or last_mark; joined by + if legs differ"),
        number("implied_vol", _ANNUAL, "Implied vol, averaged over the legs by vega"),
        number("hedge_vol", _ANNUAL, "Vol in the delta, ACT/365, averaged likewise"),
        number("hedge_units", "units of the index", "Hedge held after the day's trade"),
        flag("hedge_fallback", "Whether the hedge rule lacked an input"),
        number("option_pnl", _POINTS, "Change in the mark"),
        number("hedge_pnl", _POINTS, "Price move of the hedge, with any options that its rule trades"),
        number("interest", _POINTS, "Interest on the cash left by the options and the hedge"),
        number("dividend", _POINTS, "Dividends on the hedge and on any underlying held"),
        number("cost", _POINTS, "Spread and hedge costs paid"),
        number("pnl", _POINTS, "option_pnl + hedge_pnl + interest + dividend - cost"),
        number("equity", "multiple", "What 1 has grown to, with all of it the capital of each trade in turn"),
        number("index_equity", "multiple", "The same in the underlying, with its dividends reinvested"),
        number("drawdown", "decimal", "Equity against its highest value so far, less 1"),
    ),
)

BACKTEST_STATS = Table(
    "backtest_stats",
    "One row for each scenario of a backtest: its parameters, null where unused, and its finished trades.",
    key=("scenario",),
    columns=(
        whole("scenario", "", "Number of the scenario, from 0"),
        UNDERLYING,
        day("start", "`start` of the backtest file"),
        day("end", "`end` of the backtest file"),
        number("market_rate", _ANNUAL, "Constant rate"),
        number("market_dividend_yield", _ANNUAL, "Constant dividend yield"),
        text("roll_cycle", "Expiries traded"),
        text("roll_entry", "next_day or expiry"),
        whole("roll_overlap", "trades", "Held at once, each with an equal share of the money at first"),
        *key_columns("position", PositionSpec, but=PathOptionSpec.model_fields),
        *key_columns("hedge", HedgeSpec, but=["steps"]),
        text("sizing_rule", "fixed or egarch"),
        text("sizing_forecast", "average or final_week"),
        number("sizing_half_below", _ANNUAL, "Edge below which the size is halved"),
        number("sizing_double_above", _ANNUAL, "Edge above which the size is doubled"),
        number("sizing_capital", "of spot", "Capital, where it is not half the hedge"),
        flag("sizing_funded", "Whether the capital earns interest"),
        whole("trades", "trades", "Finished trades, which the statistics describe"),
        whole("winners", "trades", "Those with a positive return"),
        number("compounded_return", "decimal", "Product of 1 + trade_return, less 1"),
        number("mean_return", _RETURN, "Mean return of a trade"),
        number("median_return", _RETURN, "Median return of a trade"),
        number("std_return", _RETURN, "Sample standard deviation, divisor n - 1"),
        number("min_return", _RETURN, "Worst trade"),
        number("max_return", _RETURN, "Best trade"),
        number(
            "t_statistic", "ratio", "Mean return over its standard error, counting overlapping trades as one"
        ),
        number(
            "max_drawdown", "decimal", "Deepest fall of equity from a peak, measured at the ends of trades"
        ),
        number(
            "max_daily_drawdown", "decimal", "The same on every day of the ledger, an open trade included"
        ),
        *(
            number(prefix + name, unit, f"{description}, {whose}")
            for prefix, whose in (("", "of the trades"), ("index_", "of the total-return index"))
            for name, unit, description in _RISK_ADJUSTED
        ),
        number("index_compounded_return", "decimal", "Of the total-return index over the finished trades"),
        number("index_max_drawdown", "decimal", "Its deepest fall, measured at the ends of trades"),
        number("beta", "ratio", "Of the trades' returns over cash on the index's"),
        number("alpha", _ANNUAL, "Mean return over cash, less beta times the index's"),
        number("calls_in_the_money", "share", "Of the finished trades that sold a call"),
        number("total_pnl", _POINTS, "Sum of the finished trades' P&L"),
        number("total_cost", _POINTS, "Sum of their costs"),
        whole("closed_early", "trades", "Finished at their last mark for want of a settlement price"),
        whole("total_losses", "trades", "Finished by the loss of all their capital"),
        whole("still_open", "trades", "Open at the end of the history, and not in the statistics"),
        whole("skipped", "rolls", "Not entered; `trades` says why"),
        *DATA_COUNTS,
        text("reason", "Why statistics are null"),
    ),
)

TABLES = (TRADES, LEDGER, BACKTEST_STATS)
