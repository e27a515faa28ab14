"""A contract's rows in the ledger, whatever hedges it: its marks day by day, and how it ended."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from compute.arrays import Flags, Floats, Real
from compute.dividends import Dividends
from compute.instruments.option import Option
from compute.instruments.position import Position
from compute.instruments.swaps import Swap
from compute.surface.market import MarketSurface
from pipeline.market.actions import SeriesSplits
from pipeline.market.past import PriceRecord
from pipeline.market.settlement import Settlement, settle
from pipeline.market.snapshot import Snapshot
from pipeline.studies.backtest.contract import Contract
from pipeline.studies.backtest.exercise import dividends_paid, is_exercised
from pipeline.studies.backtest.marks import (
    LegMarks,
    MarkedDay,
    accrued,
    mark_option,
    mark_swap,
    shares_of_life,
)

LOOKS_LIKE_A_SPLIT = "looks like a split"
_NO_LAST_MARK = "Closed at its last mark: the day of the roll has none."


@dataclass(frozen=True)
class Life:
    """A row for each of `days`, on which it can be hedged, and unless it is open one more on which it ends."""

    contract: Contract
    position: Position  # the contract's, at the vols of its first marks
    days: list[Snapshot]
    dates: list[dt.date]
    elapsed: Floats  # calendar years
    spot: Floats
    marks: LegMarks
    markets: list[MarketSurface]  # of the rows that are marked
    status: str
    settled_on: str | None
    notes: tuple[str, ...]
    exercised: dict[int, int]  # the row on which a leg is exercised early, by its number


def live(contract: Contract, days: Sequence[Snapshot], record: PriceRecord, until: dt.date) -> Life:
    """`days` run from the entry to the roll, and the history ends on `until`.

    Every price is per share of the entry day, which across a split is to divide strikes and multiply quantities.
    """
    end, entry, splits = contract.end, days[0], record.spot_splits
    suspected = splits.suspected_between(entry.date, end.date())
    cut = suspected[0].date if suspected else dt.date.max
    days = [day.in_old_shares(splits.factor(entry.date, day.date)) for day in days if day.date < cut]
    is_open = end.date() > until
    settled = {
        instant: settle(instant, days, record) if instant.date() < cut else Settlement(note="")
        for instant in contract.settlements.values()
        if instant <= end and instant.date() <= until
    }
    marked = [day for day in days if day.date < contract.expiry.date() and day.date <= end.date()]
    rows = [(day.date, day.instant, day.spot) for day in marked]
    last = settled.get(contract.expiry, Settlement(note="" if suspected else _NO_LAST_MARK))
    if is_open:
        status = "open"
    elif last.source:
        status, rows = "expired", [*rows, (end.date(), end, last.price)]
    elif marked[-1].date == end.date():
        status, last = "closed", Settlement(note="")
    else:
        status, rows = "closed_early", [*rows, (end.date(), *rows[-1][1:])]

    dates, instants, spots = zip(*rows, strict=True)
    elapsed, spot = np.array([entry.time_to(instant).years for instant in instants]), np.array(spots)
    priced = [MarkedDay(day, contract.surface(day)) for day in marked]
    known = len(rows) - (status == "closed_early")
    paid = dividends_paid(record, dates[:known], elapsed)
    contract = contract.paying(paid, entry.time_to(end).years, is_open)
    each_leg = [
        LegMarks.priced(spot, "spot", delta=1.0)
        if not isinstance(leg.instrument, Option | Swap)
        else _to_the_end(leg.instrument, contract, priced, settled, elapsed)
        for leg in contract.position.legs
    ]
    eves = np.diff(paid.dropped(elapsed)) > 0
    exercised = dict(_exercises(contract, each_leg, priced, eves))
    for number, row in exercised.items():
        cash = cast(Option, contract.position.legs[number].instrument).payoff(spot[row])
        each_leg[number] = each_leg[number].exercised(
            row, cash / contract.curve.discount(elapsed - elapsed[row])
        )
    marks = LegMarks.stacked(each_leg)
    legs = zip(contract.position.legs, marks.vol[0].tolist(), strict=True)
    position = Position(tuple(replace(leg, vol=leg.vol and vol) for leg, vol in legs))
    notes = dict.fromkeys(each.note for each in (*settled.values(), *[last] * (not is_open)) if each.note)
    notes |= dict.fromkeys(_split_notes(splits, entry.date, min(end.date(), until)))
    notes |= dict.fromkeys(f"{day.date} turned out implausible." for day in marked if day.implausible)
    notes |= dict.fromkeys(
        f"{contract.name(contract.position.legs[number])} was exercised early, on {dates[row]}."
        for number, row in exercised.items()
    )
    hedged = marked[: len(rows) - (not is_open)]
    return Life(
        contract,
        position,
        hedged,
        list(dates),
        elapsed,
        spot,
        marks,
        [day.market for day in priced],
        status,
        last.source,
        tuple(notes),
        exercised,
    )


def _exercises(
    contract: Contract, marks: Sequence[LegMarks], days: Sequence[MarkedDay], eves: Flags
) -> Iterator[tuple[int, int]]:
    """Each leg that is exercised early, and on which row. Long or short, its holder does what pays best."""
    for number, leg in enumerate(contract.position.legs):
        if isinstance(held := leg.instrument, Option):
            for row, (day, on_eve) in enumerate(zip(days, eves.tolist(), strict=False)):
                years = day.snapshot.time_to(contract.settlements[held.maturity]).years
                alive = day.american and years > 0
                if alive and is_exercised(held, day.market, years, marks[number].vol[row], on_eve):
                    yield number, row
                    break


def _split_notes(splits: SeriesSplits, entry: dt.date, end: dt.date) -> Iterator[str]:
    for split in splits.applied:
        if entry < split.date <= end:
            yield f"Held through the split of {split} on {split.date}; all figures are per share of the entry day."
    for split in splits.suspected_between(entry, end)[:1]:
        yield (
            f"Not marked from {split.date}, when the spot's move {LOOKS_LIKE_A_SPLIT} of {split}. "
            "Declare the split in corporate events, or any other event on that day to keep the move."
        )


def _payoff(held: Option | Swap, alive: Sequence[MarkedDay], price: float, paid: Dividends) -> Real:
    if isinstance(held, Option):
        return held.payoff(price)
    fixings = np.array([*(day.snapshot.spot for day in alive), price])
    elapsed = [*(alive[0].snapshot.time_to(day.snapshot.instant).years for day in alive), held.maturity.years]
    passed = np.append(shares_of_life(held, alive), 1.0)
    return held.payoff(accrued(held, fixings, passed, paid.dropped(np.array(elapsed)))[-1])


def _to_the_end(
    held: Option | Swap,
    contract: Contract,
    days: Sequence[MarkedDay],
    settled: dict[dt.datetime, Settlement],
    elapsed: Floats,
) -> LegMarks:
    """Its marks, and on the rows after them its payoff or else its last mark, which earn interest."""
    instant = contract.settlements[held.maturity]
    alive = [day for day in days if day.snapshot.instant < instant]
    marks = (
        mark_option(held, instant, alive)
        if isinstance(held, Option)
        else mark_swap(held, instant, alive, contract.paid)
    )
    later, settlement = elapsed[len(alive) :], settled.get(instant, Settlement())
    if settlement.source is None or held.maturity.years > elapsed[-1]:
        value, source, since = marks.price[-1], "last_mark", elapsed[len(alive) - 1]
    else:
        value, source, since = (
            _payoff(held, alive, settlement.price, contract.paid),
            "payoff",
            held.maturity.years,
        )
    return marks.then(LegMarks.priced(value / contract.curve.discount(later - since), source))
