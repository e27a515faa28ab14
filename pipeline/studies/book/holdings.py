"""The stored positions, as what each book held of each underlying on any day."""

from __future__ import annotations

import bisect
import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

from pipeline.conventions.underlyings import SYNTHETIC, SYNTHETIC_BOOK
from pipeline.market.holdings import with_options
from pipeline.market.names import stored_name
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.tables.positions import POSITIONS

NO_UNDERLYING = "?"


class BookContract(NamedTuple):
    """A book, and the columns of `TERMS`."""

    book: str
    underlying: str
    root: str
    expiry: dt.date | None
    strike: float | None
    right: str | None
    instrument: str
    start_date: dt.date | None
    multiplier: float | None
    american: bool | None
    currency: str | None


@dataclass(frozen=True)
class Line:
    """A row of the file of `date`. One with a quantity of 0 only tells the price at which it was closed."""

    contract: BookContract
    date: dt.date
    quantity: float | None
    trade_price: float | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Holdings:
    """Of one underlying. `days` has every file's day for each book that ever held it, with it or without."""

    underlying: str
    days: dict[str, list[dt.date]] = field(default_factory=dict)
    lines: dict[tuple[str, dt.date], list[Line]] = field(default_factory=dict)

    def latest(self) -> list[Line]:
        return self.before(dt.date.max)

    def before(self, day: dt.date) -> list[Line]:
        """From each book's last file before `day`."""
        files = ((book, days[: bisect.bisect_left(days, day)]) for book, days in self.days.items())
        return [line for book, days in files if days for line in self.lines.get((book, days[-1]), ())]


def fingerprints(store: Store, settings: Settings) -> dict[str, str]:
    stamps = {book: store.history.stamps(POSITIONS, book) for book in _books(store)}
    return {
        f"{POSITIONS.name}/{book}": fingerprint(list(days.items())) for book, days in stamps.items() if days
    }


def file_days(store: Store) -> dict[str, list[dt.date]]:
    days = {book: list(store.history.stamps(POSITIONS, book)) for book in _books(store)}
    return {book: each for book, each in days.items() if each}


def _books(store: Store) -> list[str]:
    """The demo's is left out beside real markets, as its market is."""
    is_real = bool(set(with_options(store)) - {SYNTHETIC})
    return [book for book in store.history.partitions(POSITIONS) if not (is_real and book == SYNTHETIC_BOOK)]


def load(
    positions: Store, markets: Store, days: Mapping[str, list[dt.date]], start: dt.date
) -> list[Holdings]:
    """The files that stand on `start` or come after it, under the names that `markets` has for the underlyings."""
    named = cache(partial(stored_name, markets))
    found: dict[str, Holdings] = {}
    for book, every in days.items():
        wanted = every[max(bisect.bisect_right(every, start) - 1, 0) :]
        for row in positions.history.read(POSITIONS, book, wanted[0]).to_pylist():
            if row["instrument"]:
                name = named(row["underlying"]) if row["underlying"] else NO_UNDERLYING
                contract = BookContract(book, name, *(row[term] for term in BookContract._fields[2:]))
                line = Line(contract, row["date"], row["quantity"], row["trade_price"], row["problem"])
                held = found.setdefault(name, Holdings(name))
                held.days[book] = wanted
                held.lines.setdefault((book, line.date), []).append(line)
    return [found[name] for name in sorted(found)]


def merged(lines: Iterable[Line]) -> list[Line]:
    """Rows that differed only in what they left unsaid are one position once that is filled in."""
    by_contract: dict[BookContract, Line] = {}
    for line in lines:
        if (
            (other := by_contract.get(line.contract))
            and other.quantity is not None
            and line.quantity is not None
        ):
            line = replace(line, quantity=line.quantity + other.quantity, trade_price=None)
        by_contract[line.contract] = line
    return list(by_contract.values())
