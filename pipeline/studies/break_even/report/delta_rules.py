"""The delta rules side by side."""

import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import NAVY, ORANGE, PURPLE, TEAL
from pipeline.report.parts import Cell, Key, Listing, Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import MEASURES, Measure
from pipeline.studies.break_even.report.cumulative import cumulative

_RULES = {
    "implied": Key("Implied", NAVY, "line"),
    "sticky_strike": Key("Sticky strike", ORANGE, "line"),
    "trailing_min_variance": Key("Minimum variance", TEAL, "line"),
    "min_variance": Key("Minimum variance, with hindsight", PURPLE, "dashed"),
}
_HINDSIGHT = "min_variance"
_FEWEST_DAYS = 5


def section(underlying: Underlying) -> Section | None:
    tenor = next(iter(underlying.tenors), None)
    pnl = underlying.rows("daily_pnl", tenor=tenor)
    by_rule = [(each, each.units * _common_days(where(pnl, structure=each.structure))) for each in MEASURES]
    by_rule = [(each, days) for each, days in by_rule if len(days) >= _FEWEST_DAYS]
    if not by_rule:
        return None
    return Section(
        "Delta rules",
        _lead(*by_rule[0]),
        f"Sepp's {tenor} structures under each hedge, on the days that all the rules share. The implied delta lets "
        "the smile slide with the spot; sticky strike keeps each strike's vol; minimum variance uses the beta known "
        "at the time or, with hindsight, that of the whole sample.",
        charts=[cumulative(each, days, {rule: _RULES[rule] for rule in days}) for each, days in by_rule],
        listings=[_statistics(by_rule)],
    )


def _common_days(pnl: pd.DataFrame) -> pd.DataFrame:
    """A column for each rule that covers at least half of the days."""
    wide = pnl.pivot(index="date", columns="delta_rule", values="actual")
    return wide[[rule for rule in _RULES if rule in wide and 2 * wide[rule].count() >= len(wide)]].dropna()


def _lead(measure: Measure, days: pd.DataFrame) -> str:
    noise = days.drop(columns=_HINDSIGHT, errors="ignore").std()
    quietest, structure = noise.idxmin(), words.spaced(measure.structure)
    if quietest == "implied":
        return f"No rule hedged the {structure} more closely than the implied delta, without hindsight."
    saving = words.percent(1 - noise[quietest] / noise["implied"], 0)
    return (
        f"{_RULES[quietest].label} hedged the {structure} most closely, with {saving} less daily noise than the "
        "implied delta."
    )


def _statistics(by_rule: list[tuple[Measure, pd.DataFrame]]) -> Listing:
    rows: list[list[str | Cell]] = []
    for measure, days in by_rule:
        noisiest = days.std().max() or 1.0
        for place, (rule, pnl) in enumerate(days.items()):
            rows.append(
                [
                    "" if place else measure.holding,
                    _RULES[rule].label,
                    f"{len(pnl):,}",
                    words.fixed(pnl.mean(), 3, signed=True),
                    words.fixed(pnl.sem(), 3),
                    Cell(words.fixed(pnl.std()), share=pnl.std() / noisiest),
                    words.fixed(pnl.min(), signed=True),
                    words.fixed(pnl.max(), signed=True),
                ]
            )
    header = [
        "Structure",
        "Delta",
        "Days",
        "Mean",
        "Standard error",
        "Noise (standard deviation)",
        "Worst",
        "Best",
    ]
    return Listing("Daily P&L", header, rows, labels=2)
