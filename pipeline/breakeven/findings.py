"""What a history lacks, or holds that a trader would doubt."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Dates
from compute.breakeven import screens
from pipeline.stored.moves import Prices, SmileSeries
from pipeline.tables.quality import Finding
from pipeline.tables.schema import Results, merge_results

_QUIET_SPELL = np.timedelta64(365, "D")


@dataclass(frozen=True)
class Part:
    """Rows for some tables, and what there is to say about them."""

    results: Results
    findings: list[Finding]

    @classmethod
    def joined(cls, parts: Sequence[Part]) -> Part:
        findings = [finding for part in parts for finding in part.findings]
        return cls(merge_results(part.results for part in parts), findings)


def episodes(dates: Dates, code: str, sentence: str) -> Iterator[Finding]:
    """One finding for each spell of such days, dated at its last. A year without any ends a spell."""
    for spell in np.split(dates, np.flatnonzero(np.diff(dates) > _QUIET_SPELL) + 1):
        if len(spell):
            when = f"{len(spell):,} days from {spell[0]} to {spell[-1]}" if len(spell) > 1 else spell[0]
            yield Finding(spell[-1].item(), code, len(spell), f"{sentence} ({when}).")


def across_tenors(found: Mapping[str, Iterable[Finding]]) -> Iterator[Finding]:
    """Each tenor's findings, saying which tenors they concern. One that holds for several counts once."""
    tenors: dict[Finding, list[str]] = {}
    for tenor, findings in found.items():
        for finding in findings:
            tenors.setdefault(finding, []).append(tenor)
    for finding, names in tenors.items():
        sentence = finding.detail[0].lower() + finding.detail[1:]
        yield replace(finding, detail=f"At {' and '.join(names)}, {sentence}")


def smile_findings(series: SmileSeries) -> Iterator[Finding]:
    sentence = "The smile is incomplete, has no spot or is not on a trading day, and is left out"
    yield from episodes(series.unusable, "unusable_smile", sentence)
    for gap in np.flatnonzero(~series.consecutive):
        before, after = series.date[gap : gap + 2]
        detail = f"The trading days between {before} and {after} have no smile, so that move is left out."
        yield Finding(after.item(), "gap", 1, detail)

    moves = series.moves
    same_smile = screens.repeated_smile(moves)
    for day in np.flatnonzero(same_smile | (moves.spot_return == 0)):
        detail = f"The {'smile' if same_smile[day] else 'spot'} repeats the day before and may be stale; it is kept."
        yield Finding(moves.date[day].item(), "repeated_day", 1, detail)
    for day in np.flatnonzero(screens.extreme_return(moves)):
        detail = (
            f"The spot moved {moves.spot_return[day]:+.1%}, over {screens.EXTREME_DEVIATIONS} times the implied "
            "daily move; it is kept, so check for a split or a wrong price."
        )
        yield Finding(moves.date[day].item(), "extreme_move", 1, detail)
    sentence = (
        f"Over {screens.STEP_DAYS} days the vol tracked a neighbouring day's return better than its own, so "
        "smiles and spots may be a day apart and break-even skew and beta too near zero"
    )
    yield from episodes(moves.date[screens.out_of_step(moves)], "out_of_step", sentence)


def price_findings(prices: Prices) -> Iterator[Finding]:
    sentence = "The trading day before has no price, so the return is left out of realised vols"
    yield from episodes(prices.date[1:][~prices.consecutive], "price_gap", sentence)
    if prices.source == "smiles":
        sentence = "With no index prices, realised vols use the options' spot and those from ranges are null"
        yield from episodes(prices.date, "no_index_prices", sentence)
        return

    bars, dates = prices.bars, prices.return_date
    closes_only = np.isnan(bars.high) | np.isnan(bars.low) | (bars.high == bars.low)
    no_open = bars.has_range & np.isnan(bars.open)
    sentence = "The bar has no range, or no open, so the realised vols that need one are null"
    yield from episodes(dates[closes_only | no_open], "incomplete_bar", sentence)
    sentence = "The open or close lies outside the high and low, so the realised vols that need it are null"
    yield from episodes(dates[~(bars.has_open | closes_only | no_open)], "invalid_bar", sentence)
    sentence = "The open copies the previous close, so the overnight move counts as part of the day"
    yield from episodes(dates[bars.has_open & (bars.open == bars.previous_close)], "copied_open", sentence)
