"""The page of a backtest: equity, drawdown and the trades."""

import textwrap
from collections.abc import Iterator

import pandas as pd
from scipy.special import stdtrit

from compute.instruments.structures import OVERLAYS
from pipeline.report import grid, words
from pipeline.report.canvas import GREY, NAVY, PALETTE, RED, Canvas
from pipeline.report.parts import Card, Chart, Listing, Page, Section
from pipeline.report.sources import Tables, where
from pipeline.studies.backtest.report_trades import against_the_index, forward_vols, is_funded
from pipeline.studies.backtest.spec import RULE_ALIASES

_MOST_SCENARIOS, _MOST_TRADES = 30, 24
_LONGEST_LEGS = 80  # characters: a strip has dozens of legs
_HEDGES = {
    "none": "unhedged",
    "sticky_strike": "hedged at implied vol",
    "sample_vol": "hedged at trailing vol",
    "forecast": "hedged at forecast vol",
    "smile": "hedged at the smile delta",
    "min_variance": "hedged at the minimum-variance delta",
    "leland": "hedged at Leland's vol",
    "log_contract": "hedged as the log contract",
    "delta_gamma": "hedged in delta and gamma",
}
_DATA = {
    "quoted_marks": "Marks from quotes",
    "surface_marks": "From the surface",
    "extrapolated_marks": "Extrapolated",
    "doubted_quotes": "Quotes doubted",
    "missing_days": "Days missing",
    "fallback_days": "Hedge fallbacks",
    "skipped": "Rolls skipped",
    "closed_early": "Closed early",
    "total_losses": "Total losses",
    "still_open": "Still open",
}


def page(tables: Tables) -> Page:
    columns = grid.axes(tables.manifest.spec, tables["backtest_stats"])
    ranked = grid.with_axes(tables["backtest_stats"], columns).sort_values(
        "compounded_return", ascending=False, kind="stable"
    )
    keys, best = list(columns), ranked.iloc[0]
    trades = where(tables["trades"], scenario=best["scenario"])
    details = [
        against_the_index(ranked, trades, keys),
        _equity(tables, ranked, keys),
        forward_vols(trades),
        _trades(trades, grid.describe(best, keys)),
        _scenarios(ranked, keys),
    ]
    return Page("Backtest", [_answer(ranked, trades, keys)], list(filter(None, details)))


def _answer(ranked: pd.DataFrame, trades: pd.DataFrame, keys: list[str]) -> Section:
    best = ranked.iloc[0]
    title = f"{_strategy(best)}, from {words.day(trades['entry_date'].min())}"
    warnings = list(_warnings(ranked, trades, keys))
    if not best["trades"]:
        return Section(title, best["reason"], warnings=warnings)
    lead = (
        f"{words.count(best['trades'], 'trade')} compounded to {words.percent(best['compounded_return'], signed=True)}"
        f"{'' if best['total_cost'] else ' before costs'}, with a deepest drawdown of "
        f"{words.percent(-best['max_daily_drawdown'])}. {_verdict(best)}"
    )
    share = best["sizing_capital"]
    capital = "half the value of its legs' opening hedges" if pd.isna(share) else f"{100 * share:g}% of spot"
    method = f"A trade's return is its P&L over its capital, which is {capital}."
    method += " The capital earns interest." * is_funded(best)
    if (overlap := best.get("roll_overlap", 1)) > 1:
        method += f" The money is split among {overlap} trades that overlap."
    return Section(title, lead, method, warnings, _cards(best))


def _strategy(scenario: pd.Series) -> str:
    legs, cycle = scenario["position_legs"], scenario["roll_cycle"]
    structure = words.spaced(scenario["position_structure"]) if pd.isna(legs) else f"({legs})"
    rolled = cycle.title().replace("_", "/") if "_" in cycle else cycle
    side = scenario["position_side"]
    held = structure if side == "long" and structure in OVERLAYS else f"{side} {structure}"
    rule = RULE_ALIASES.get(scenario["hedge_rule"], scenario["hedge_rule"])
    return f"{scenario['underlying']}: {held}, rolled {rolled}, {_HEDGES.get(rule, f'hedged by the {rule} rule')}"


def _warnings(ranked: pd.DataFrame, trades: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    best = ranked.iloc[0]
    if len(ranked) > 1:
        yield (
            f"This is the best of {len(ranked):,} scenarios ({grid.describe(best, keys)}), picked with hindsight, "
            "which flatters it."
        )
    if best["total_losses"]:
        yield f"All the capital was lost on {words.count(best['total_losses'], 'trade')}."
    if best["missing_days"]:
        effect = "There is no mark on" if best["hedge_rule"] == "none" else "The hedge stood still over"
        yield f"{effect} {words.count(best['missing_days'], 'day')} with no data."
    if best["fallback_days"]:
        yield f"The hedge rule lacked an input on {words.count(best['fallback_days'], 'day')}."
    for note, times in trades["note"].value_counts().items():
        yield f"{note} ({words.count(times, 'roll')})"


def _verdict(scenario: pd.Series) -> str:
    """What is funded may hold the index, and then a return above zero says little."""
    if is_funded(scenario):
        return (
            f"The total-return index made {words.percent(scenario['index_compounded_return'], signed=True)}."
        )
    return _significance(scenario)


def _significance(scenario: pd.Series) -> str:
    t = scenario["t_statistic"]
    if pd.isna(t):
        return "That is too little to tell an edge from chance."
    if abs(t) < stdtrit(max(scenario["trades"] / scenario.get("roll_overlap", 1) - 1, 1), 0.975):
        return "The mean return cannot be told from zero."
    return f"The mean return is {'above' if t > 0 else 'below'} zero at the 5% level."


def _cards(scenario: pd.Series) -> list[Card]:
    def share(name: str, decimals: int = 1) -> str:
        return words.percent(scenario[name], decimals, signed=name != "std_return")

    points = [
        ("P&L, index points", words.fixed(scenario["total_pnl"], signed=True)),
        ("Costs paid", words.fixed(scenario["total_cost"])),
    ]
    return [
        Card(
            "Return",
            [("Compounded", share("compounded_return")), ("Mean trade", share("mean_return", 2))],
            facts=points,
        ),
        Card(
            "Risk",
            [("Deepest drawdown", share("max_daily_drawdown")), ("Worst trade", share("min_return"))],
            facts=[
                ("Drawdown at trade ends", share("max_drawdown")),
                ("Standard deviation of a trade", share("std_return", 2)),
            ],
        ),
        Card(
            "Evidence",
            [
                ("t-statistic", words.fixed(scenario["t_statistic"])),
                ("Winners", f"{scenario['winners']} of {scenario['trades']}"),
            ],
            facts=[("Median trade", share("median_return", 2)), ("Best trade", share("max_return"))],
        ),
    ]


def _equity(tables: Tables, ranked: pd.DataFrame, keys: list[str]) -> Section:
    shown = grid.ends(ranked, len(PALETTE))
    equity, drawdown = Canvas("Date", "Equity, % of the start", 6), Canvas("Date", "Below the peak, %", 6)
    equity.level(100)
    for (_, scenario), colour in zip(shown.iterrows(), PALETTE, strict=False):
        ledger, label = where(tables["ledger"], scenario=scenario["scenario"]), grid.describe(scenario, keys)
        ledger = ledger.sort_values("date", kind="stable")  # trades may overlap
        equity.line(ledger["date"], 100 * ledger["equity"], label, colour, linewidth=1.1)
        drawdown.line(ledger["date"], 100 * ledger["drawdown"], "", colour, linewidth=0.9)
        if len(shown) == 1:
            drawdown.band(ledger["date"], 100 * ledger["drawdown"], 0 * ledger["drawdown"], "", colour)
    if is_funded(best := ranked.iloc[0]):
        ledger = where(tables["ledger"], scenario=best["scenario"]).sort_values("date", kind="stable")
        equity.line(ledger["date"], 100 * ledger["index_equity"], "Total-return index", GREY, linewidth=1.1)
    method = "Marked every day, an open trade included."
    method += " The best and the worst scenarios are drawn." if len(shown) < len(ranked) else ""
    return Section(
        "Equity and drawdown", method=method, charts=[equity.chart("Equity"), drawdown.chart("Drawdown")]
    )


def _trades(trades: pd.DataFrame, scenario: str) -> Section:
    finished = trades.dropna(subset="trade_return")
    rows = [
        [
            words.day(trade["entry_date"]),
            words.day(trade["expiry"]),
            words.spaced(trade["status"]),
            textwrap.shorten(words.parameter(trade["legs"]), _LONGEST_LEGS),
            words.parameter(trade["size"]),
            words.percent(trade["entry_vol"]),
            words.percent(trade["realised_vol"]),
            words.fixed(trade["capital"]),
            words.fixed(trade["pnl"], signed=True),
            words.percent(trade["trade_return"], 2, signed=True),
        ]
        for trade in trades.tail(_MOST_TRADES).iloc[::-1].to_dict("records")
    ]
    header = [
        "Entry",
        "Expiry",
        "Status",
        "Legs",
        "Size",
        "Entry vol",
        "Realised vol",
        "Capital",
        "P&L",
        "Return",
    ]
    title = (
        "Newest first"
        if len(rows) == len(trades)
        else f"The last {len(rows)} of {len(trades):,}, newest first"
    )
    return Section(
        "Trades",
        method=f"Of the scenario with {scenario}." if scenario else "",
        charts=[_returns(finished), _against_vol(finished)] if len(finished) else [],
        listings=[Listing(title, header, rows, labels=4, note="Capital and P&L are in index points.")],
    )


def _returns(trades: pd.DataFrame) -> Chart:
    canvas = Canvas("Entry date", "Return, % of capital", 3)
    canvas.level()
    width = min(8.0, 230 / len(trades))
    for rows, colour in (
        (trades[trades["trade_return"] >= 0], NAVY),
        (trades[trades["trade_return"] < 0], RED),
    ):
        canvas.bars(rows["entry_date"], 0, 100 * rows["trade_return"], "", colour, width)
    return canvas.chart("Return of each trade")


def _against_vol(trades: pd.DataFrame) -> Chart:
    canvas = Canvas("Entry vol less the vol then realised, points", "Return, % of capital", 3)
    canvas.level()
    edge, returns = 100 * (trades["entry_vol"] - trades["realised_vol"]), 100 * trades["trade_return"]
    canvas.dots(edge, returns, "", NAVY, size=4.5, alpha=0.6)
    canvas.focus_dots(edge, returns, "trade", (" points", "%"))
    return canvas.chart("Return against the vol that followed")


def _scenarios(ranked: pd.DataFrame, keys: list[str]) -> Section:
    shown = grid.ends(ranked, _MOST_SCENARIOS).to_dict("records")
    labels = [[words.parameter(row[key]) for key in keys] for row in shown]
    returns = {
        "compounded_return": "Compounded",
        "mean_return": "Mean",
        "min_return": "Worst",
        "max_daily_drawdown": "Drawdown",
    }
    figures = [
        [
            *label,
            f"{row['trades']:,}",
            *(words.percent(row[name], 2, signed=True) for name in returns),
            words.percent(row["std_return"], 2),
            words.fixed(row["t_statistic"]),
        ]
        for label, row in zip(labels, shown, strict=True)
    ]
    counts = [
        [*label, *(f"{row[name]:,}" for name in _DATA)] for label, row in zip(labels, shown, strict=True)
    ]
    more = (
        f"The best and the worst; the table `backtest_stats` has all {len(ranked):,}."
        if len(shown) < len(ranked)
        else ""
    )
    statistics = Listing(
        "Best first",
        [*keys, "Trades", *returns.values(), "Standard deviation", "t-statistic"],
        figures,
        len(keys),
        note=more,
    )
    data = Listing(
        "What the results rest on",
        [*keys, *_DATA.values()],
        counts,
        len(keys),
        note="Extrapolated marks lie beyond the quoted strikes or maturities. After the entry, they change a trade's "
        "return only through its hedge. On a fallback day the hedge rule lacked an input and used the implied vol.",
    )
    return (
        Section("Scenarios", listings=[statistics, data])
        if len(ranked) > 1
        else Section("Data", listings=[data])
    )
