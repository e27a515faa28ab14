"""The traded answer, for the terminal."""

import datetime as dt
from collections.abc import Iterator

import pyarrow.compute as pc

from compute.time import tenor_years
from pipeline.report import words
from pipeline.report.blocks import Block, cell
from pipeline.report.sources import lead_window
from pipeline.report.summaries import Row, rows_of
from pipeline.report.vocabulary import JUDGED, VEGA
from pipeline.store.runs import Run
from pipeline.studies.break_even.answers import Answer, answers, basis, headline, skill, units
from pipeline.studies.break_even.ranking import standing, tally
from pipeline.studies.break_even.traded.tables import RANKING, TRACK_RECORD

# Findings that can turn a verdict, and how long they are shown beside it.
_CAVEATS, _RECENT = ("out_of_step", "extreme_move"), dt.timedelta(days=92)
_MOST_RANKED = 8
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", words.MISSING: "-"})


def blocks(run: Run, underlying: str) -> Iterator[Block]:
    history, wing = rows_of(run, "break_even", underlying=underlying), run.manifest.settings["smiles"]["wing"]
    newest = {(row["tenor"], row["window"]): row for row in history}
    full = [row for row in newest.values() if row["break_even_vol"] is not None]
    if not full:
        yield Block(
            "Historical break-evens", notes=["None yet: they need smiles on two trading days in a row."]
        )
        return
    full.sort(key=lambda row: (tenor_years(row["tenor"]), row["days"]))
    tenor = full[0]["tenor"]
    lead = newest[tenor, lead_window(row["window"] for row in full if row["tenor"] == tenor)]
    caveats = [
        f"Mind: {each['detail']}"
        for each in rows_of(run, "quality", underlying=underlying)
        if each["code"] in _CAVEATS and each["date"] > lead["date"] - _RECENT
    ]
    yield _answer(underlying, lead, wing, _records(run, underlying, lead), caveats)
    yield _every_window(full, wing)


def ranked(run: Run) -> Iterator[Block]:
    """The top of the ranking."""
    if RANKING.name not in run.table_names:
        return
    ranking, by_name = run.table(RANKING.name), dict[str, dict[str, Row]]()
    for row in ranking.filter(pc.field("rank") <= _MOST_RANKED).sort_by("rank").to_pylist():
        by_name.setdefault(row["underlying"], {})[row["measure"]] = row
    rows = [
        (
            name,
            *(cell(own[each.name]["rich_by"], "+.2f") for each in JUDGED),
            cell(
                min((row["q_value"] for row in own.values() if row["q_value"] is not None), default=None),
                ".3f",
            ),
            standing(own.values()) or "-",
        )
        for name, own in by_name.items()
    ]
    underlyings = sum(each.status != "failed" for each in run.manifest.underlyings)
    found = tally(ranking.to_pandas(), underlyings, run.manifest.settings["break_even"]["confidence"])
    header = ("Underlying", *(f"{words.heading(each.name)} rich by" for each in JUDGED), "q-value", "Stands")
    notes = [found, "`skewline show ranking` has them all, and the report has each one's detail."]
    yield Block("The strongest evidence, in vol points", header, rows, notes)


def _records(run: Run, underlying: str, lead: Row) -> dict[str, Row]:
    if TRACK_RECORD.name not in run.table_names:
        return {}
    rows = rows_of(run, TRACK_RECORD.name, underlying=underlying, tenor=lead["tenor"], window=lead["window"])
    return {row["measure"]: row for row in rows}


def _answer(underlying: str, lead: Row, wing: float, records: dict[str, Row], caveats: list[str]) -> Block:
    def cells(each: Answer) -> list[str]:
        name, (low, high) = each.measure.name, each.edge_interval
        interval = (
            f" ({words.fixed(low, signed=True)} to {words.fixed(high, signed=True)})" if each.verdict else ""
        )
        return [
            each.measure.label,
            each.verdict or words.MISSING,
            each.comparison,
            words.fixed(each.edge, signed=True) + interval,
            *(
                words.fixed(money, 0, signed=True)
                for money in (-each.holder_pnl, -each.holder_pnl - each.cost)
            ),
            skill(records[name]) if name in records else words.MISSING,
        ]

    header = (
        "Measure",
        "Verdict",
        "Implied / break-even",
        "Rich by",
        "Seller made",
        "After costs",
        "Following it",
    )
    notes = [f"{units(wing)} Money is for {VEGA:,} of vega, renewed daily.", basis(lead), *caveats]
    rows = [[cell.translate(_PLAIN) for cell in cells(each)] for each in answers(lead, wing)]
    return Block(f"{underlying}: {headline(lead, wing)}", header, rows, list(filter(None, notes)))


def _every_window(newest: list[Row], wing: float) -> Block:
    rows = [
        (
            row["tenor"],
            f"{'last' if row['window'] else 'all'} {row['days']}",
            str(row["date"]),
            *(f"{each.comparison.translate(_PLAIN)} {each.verdict}".rstrip() for each in answers(row, wing)),
        )
        for row in newest
    ]
    header = ("Tenor", "Days", "To", *(words.heading(each.label) for each in JUDGED))
    return Block("Every tenor and window: implied / break-even, in vol points", header, rows)
