"""A measure's card: its verdict, how sure that is, and what the trade made."""

import pandas as pd

from pipeline.report import words
from pipeline.report.parts import Card, Gauge
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import VEGA, Measure
from pipeline.studies.break_even.answers import Answer, skill

_RECENT = pd.Timedelta(days=7)  # a change from an older smile is no news, and stays off the cards
_LEAST_RANKED = 21
_UNDECIDED = "Neither side made more than chance explains."
_NO_VERDICT = "There is no verdict: see its basis below."

Fact = tuple[str, str]


def card(measure: Measure, underlying: Underlying, history: pd.DataFrame) -> Card:
    """`history` has the rows of the leading window."""
    latest = Answer(measure, history.iloc[-1], underlying.wing)
    text = {"rich": measure.when_rich, "cheap": measure.when_cheap, "undecided": _UNDECIDED, "": _NO_VERDICT}
    facts = [*_edge(underlying, history, latest), *_money(latest)] if pd.notna(latest.holder_pnl) else []
    return Card(
        f"{latest.row['tenor']} {measure.label}",
        [
            ("Implied", latest.level(latest.implied)),
            ("Break-even", latest.level(latest.break_even())),
        ],
        latest.verdict,
        _gauge(latest) if latest.verdict and pd.notna(latest.edge) else None,
        f"In vol points, {measure.strikes(underlying.wing)}. {text[latest.verdict]}{_caveats(latest)}",
        [*facts, *_following(underlying, latest), *_market(measure, underlying, latest.row["tenor"])],
    )


def market_card(measure: Measure, underlying: Underlying, tenor: str) -> Card:
    """With no break-even to set beside it."""
    latest = where(underlying.smiles, tenor=tenor).iloc[-1]
    figure = f"Implied on {words.day(latest['date'])}", measure.level(latest[measure.daily_column])
    return Card(f"{tenor} {measure.name}", [figure], text=f"{measure.axis}.")


def _caveats(latest: Answer) -> str:
    if latest.verdict not in ("rich", "cheap"):
        return ""
    low, high = sorted(latest.break_even(f"_min_variance_{end}") for end in ("low", "high"))
    doubts = {
        "after costs": latest.net_verdict != latest.verdict,
        "with the spot's drift hedged out": low <= latest.implied <= high,
    }
    raised = [name for name, holds in doubts.items() if holds]
    return f" It is too close to call {' or '.join(raised)}." if raised else ""


def _edge(underlying: Underlying, history: pd.DataFrame, latest: Answer) -> list[Fact]:
    edges = Answer(latest.measure, history, latest.wing).edge
    facts = [("Rich by, in vol points", words.fixed(latest.edge, signed=True))]
    if latest.verdict:
        ends = (words.fixed(end, signed=True) for end in latest.edge_interval)
        facts.append((f"Its {underlying.interval_name}", " to ".join(ends)))
    hedged = latest.implied - latest.break_even("_min_variance")
    facts.append(("With the spot's drift hedged out", words.fixed(hedged, signed=True)))
    if len(history) > 1:
        since = words.day(history["date"].iloc[-2])
        facts.append((f"Change since {since}", words.fixed(edges.diff().iloc[-1], signed=True)))
    if edges.count() >= _LEAST_RANKED:
        facts.append(
            ("Percentile so far (100 is richest)", words.fixed(100 * edges.rank(pct=True).iloc[-1], 0))
        )
    return facts


def _money(latest: Answer) -> list[Fact]:
    """For the side that won."""
    side, suffix = ("Buying", "_buy") if latest.holder_pnl > 0 else ("Selling", "_sell")
    gross, net = (words.fixed(abs(latest.holder_pnl) - cost, 0, signed=True) for cost in (0.0, latest.cost))
    return [
        (f"{side} {VEGA:,} of vega made", gross),
        ("After costs", net),
        ("Break-even after costs", latest.level(latest.break_even(suffix))),
    ]


def _following(underlying: Underlying, latest: Answer) -> list[Fact]:
    key = {"tenor": latest.row["tenor"], "window": latest.row["window"], "measure": latest.measure.name}
    records = (
        each for each in underlying.rows("track_record").to_dict("records") if key.items() <= each.items()
    )
    return [("Following this verdict so far", skill(record)) for record in records if record["days"]]


def _market(measure: Measure, underlying: Underlying, tenor: str) -> list[Fact]:
    if not measure.daily_column:
        return []
    smiles = where(underlying.smiles, tenor=tenor)
    points = smiles[measure.daily_column] * measure.points(underlying.wing, smiles["atm_vol"])
    fresh = smiles["date"].diff().iloc[-1] <= _RECENT
    change = f" ({words.fixed(points.diff().iloc[-1], signed=True)})" if fresh else ""
    label = f"Market on {words.day(smiles['date'].iloc[-1])}{' (change)' if fresh else ''}"
    return [(label, measure.shown(points.iloc[-1]) + change)]


def _gauge(latest: Answer) -> Gauge:
    low, high = latest.edge_interval
    reach = 1.1 * max(abs(low), abs(high)) or 1.0
    return Gauge(low / reach, latest.edge / reach, high / reach)
