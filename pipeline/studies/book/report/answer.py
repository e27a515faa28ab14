"""The top of the page: breaches of limits, and each book at a glance."""

from collections.abc import Iterator

import pandas as pd

from pipeline.report import words
from pipeline.report.parts import Card, Listing, Section
from pipeline.report.sources import Tables, where
from pipeline.studies.book import limits
from pipeline.studies.book.placing import OK
from pipeline.studies.book.report.source import LEAST_TESTED, ReportedBook, books, money, short, step_name

_SIGNED = ("pnl", "delta", "gamma", "vega", "theta", "carry")
_MOST_BREACHES, _MOST_WARNINGS = 12, 6


def breaches(tables: Tables) -> Section | None:
    if not (lines := list(limits.notices(tables.run))):
        return None
    count = len(where(tables["book_limits"], status=limits.BREACHED))
    lead = f"{words.count(count, 'limit')} {'is' if count == 1 else 'are'} breached." if count else ""
    more = f"`book_limits` has {len(lines) - _MOST_BREACHES} more." * (len(lines) > _MOST_BREACHES)
    return Section("Risk limits", lead, more, alarms=lines[:_MOST_BREACHES])


def section(tables: Tables) -> Section:
    every = books(tables)
    warnings = [f"{book.name}: {sentence}" for book in every for sentence in doubts(book)]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = ["`book_totals` and `book_var` show the other books that are incomplete."]
    if len(every) == 1:
        return Section(
            title(every[0]), lead(every[0]), warnings=list(doubts(every[0])), cards=cards(every[0])
        )
    header = (
        "Book",
        "In",
        "Value",
        "Day's P&L",
        "Delta",
        "Gamma",
        "Vega",
        "Theta",
        "Carry",
        every[0].var_name,
    )
    rows = [
        (
            book.name + " (incomplete)" * (not book.totals["complete"]),
            book.currency,
            money(book.totals["value"]),
            *(money(book.totals[name], signed=True) for name in _SIGNED),
            money(book.totals["var"]),
            money(book.totals["stress_loss"]),
        )
        for book in every
    ]
    listing = Listing("", (*header, "Stress loss"), rows, labels=2)
    return Section("Books", f"{every[0].name}: {lead(every[0])}", warnings=warnings, listings=[listing])


def title(book: ReportedBook) -> str:
    return f"Book {book.name}, as held on {words.day(book.totals['holdings_date'])}, in {book.currency}"


def lead(book: ReportedBook) -> str:
    totals, steps, sentences = book.totals, book.steps, []
    if pd.notna(pnl := totals["pnl"]):
        main = (steps if pnl > 0 else -steps).idxmax()
        cause = f", led by {step_name(main)}" if short(pnl) != "0" else ""
        sentences.append(f"It {'lost' if pnl < 0 else 'made'} {short(abs(pnl))} on the day{cause}.")
    if pd.notna(totals["var"]):
        sentences.append(f"{book.var_name} is {short(totals['var'])}.")
    if totals["stress_loss"] > 0:
        sentences.append(f"The worst scenario loses {short(totals['stress_loss'])}.")
    return " ".join(sentences) or (
        "None of its positions could be valued." if totals["positions"] else "It holds nothing."
    )


def doubts(book: ReportedBook) -> Iterator[str]:
    """Whatever keeps a figure from being taken as it stands."""
    totals, statuses = book.totals, book.rows("book_positions")["status"]
    if not totals["complete"]:
        counts = words.joined(
            f"{count:,} {words.spaced(status)}"
            for status, count in statuses[statuses != OK].value_counts().items()
        )
        left_out = f" The totals leave out {totals['unvalued']:,}." if totals["unvalued"] else ""
        yield f"Incomplete. Of {words.count(totals['positions'], 'position')}: {counts}.{left_out}"
    elif not totals["pnl_complete"] and len(lacking := book.rows("book_explain", complete=False)):
        yield f"The day's P&L is {'not known' if pd.isna(totals['pnl']) else 'incomplete'}. {lacking['detail'].iloc[0]}"
    for row in book.rows("book_var", level=book.level).head(1).itertuples():
        if row.days and (not row.supported or (totals["complete"] and not row.complete)):
            yield f"VaR: {row.detail}"


def cards(book: ReportedBook) -> list[Card]:
    totals = book.totals
    if not totals["positions"] - totals["unvalued"]:
        return []
    var = book.rows("book_var", level=book.level)
    carry = book.rows("book_carry").groupby("measure", sort=False)["carry"].sum(min_count=1)
    greeks = {
        "Delta": "delta",
        "Gamma, for 1%": "gamma",
        "Vega, for a point": "vega",
        "Theta, to the next day": "theta",
    }
    worth = Card(
        "Worth",
        [("Value", short(totals["value"])), ("Day's P&L", short(totals["pnl"], True))],
        facts=[(label, money(totals[name], True)) for label, name in greeks.items()],
    )
    tested = var.loc[var["var"].fillna(0).idxmax()]
    record = (
        f"{tested['exceptions']:.0f} in {tested['backtest_days']:,} days, {tested['zone']}"
        if tested["backtest_days"] >= LEAST_TESTED
        else "not yet tested"
    )
    risk = Card(
        "Risk",
        [(book.var_name, short(totals["var"])), ("Stress loss", short(totals["stress_loss"]))],
        facts=[
            ("Expected shortfall", money(var["expected_shortfall"].max())),
            ("Past days behind them", f"{tested['days']:,}"),
            ("Losses beyond the VaR", record),
            ("Worst scenario", book.scenarios.index[0]),
        ],
    )
    earns = Card(
        "Carry",
        [("A day, delta-hedged", short(totals["carry"], True))],
        text=_carry_in_words(book),
        facts=[
            (f"From {name}", money(carry[name], True))
            for name in ("vol", "skew", "convexity")
            if name in carry
        ],
    )
    return [worth, risk, earns]


def _carry_in_words(book: ReportedBook) -> str:
    if pd.isna(book.totals["carry"]):
        return "It needs traded break-evens."
    rows = book.rows("book_carry")
    decided = rows.loc[rows["verdict"].isin(["rich", "cheap"]), "carry"]
    return (
        f"Of that, {short(decided.sum(), True)} rests on a verdict."
        if len(decided)
        else "None of it rests on a verdict."
    )
