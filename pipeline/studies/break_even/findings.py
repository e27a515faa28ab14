"""What a history lacks, or holds that a trader would doubt."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from compute.breakeven import screens
from pipeline.market.findings import episodes
from pipeline.market.series import SmileSeries
from pipeline.tables.quality import Finding
from pipeline.tables.schema import Results, merge_results


@dataclass(frozen=True)
class Part:
    """Rows for some tables, and what there is to say about them."""

    results: Results
    findings: list[Finding]

    @classmethod
    def joined(cls, parts: Sequence[Part]) -> Part:
        findings = [finding for part in parts for finding in part.findings]
        return cls(merge_results(part.results for part in parts), findings)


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
    for gap in np.flatnonzero(series.gaps):
        before, after = series.date[gap : gap + 2]
        detail = (
            f"The trading days between {before} and {after} have no usable smile, so that move is left out."
        )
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
