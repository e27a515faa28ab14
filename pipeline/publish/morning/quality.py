"""What was left out or doubted."""

import pandas as pd

from pipeline.report import words
from pipeline.report.parts import Listing, Section
from pipeline.report.relevance import is_relevant
from pipeline.report.sources import Underlying, where


def section(underlying: Underlying) -> Section:
    findings, calibrations = underlying.rows("quality"), underlying.rows("calibrations")
    first = min(calibrations["date"], default=underlying.date)
    findings = findings.loc[
        [is_relevant(each, first, underlying.date) for each in findings.to_dict("records")]
    ]
    failed = where(findings, code="not_calibrated")["date"].nunique()
    lead = f"{words.count(len(calibrations), 'day')} of history {'has' if len(calibrations) == 1 else 'have'} a surface"
    lead += f", and {failed:,} could not be fitted." if failed else "; no day failed to fit."
    if unsound := int((~calibrations["arbitrage_free"].astype(bool)).sum()):
        lead += f" {words.count(unsound, 'surface')} failed the check for arbitrage."
    if findings.empty:
        return Section("Data quality", f"{lead} Nothing was left out or doubted.")
    recent = findings["date"] == underlying.date
    return Section(
        "Data quality",
        lead,
        listings=[
            _by_code(f"On {words.day(underlying.date)}", findings[recent]),
            _by_code(
                "On other days",
                findings[~recent],
                "The reason is that of the last day; the table `quality` has every day's.",
            ),
        ],
    )


def _by_code(title: str, findings: pd.DataFrame, note: str = "") -> Listing:
    rows = [
        [
            words.spaced(stage),
            words.spaced(code),
            f"{group['count'].sum():,.0f}",
            words.day(group["date"].iloc[-1]),
            words.finding(group["detail"].iloc[-1]),
        ]
        for (stage, code), group in findings.groupby(["stage", "code"])
    ]
    return Listing(
        title,
        ["Stage", "Finding", "Count", "Last on", "Reason"],
        rows,
        labels=2,
        prose=True,
        note=note,
    )
