"""The header row, and which of its columns has which role."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath

import pyarrow as pa

from pipeline.conventions.underlyings import canonical_name
from pipeline.ingest.cells.dates import ORDERS, parse_moment
from pipeline.ingest.cells.symbols import is_ticker, parse_symbols
from pipeline.ingest.formats.sheet import Rows
from pipeline.ingest.usual_names import USUAL_NAMES

_NOT_ALWAYS_DATES = ("day", "data", "dt", "time", "quotetime", "snapshottime", "created", "maturity")
_ONLY_FOR_CHECKS = ("vendor_vol", "last_trade")
_UNNAMED = ("", "index", "unnamed0", "indexlevel0")
_ORNAMENT = re.compile(
    r"^\d\. (?=[a-z]{3})|(?<=\w)\s*[(\[](%|\$|€|£|usd|eur|gbp|inr|pts|points|utc|e[sd]?t|[dmy/.-]{6,})[)\]]$"
)


def plain(label: str) -> str:
    """Lower-case letters and digits only, without accents, numbering or a unit in brackets."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", _ORNAMENT.sub("", label.lower()))))


class HeaderError(ValueError):
    """The table is recognised, but cannot be read without guessing. The text gives cause and remedy."""


def file_name(source: str) -> str:
    """The file's name, with its sheet's or member's."""
    return " ".join(PurePosixPath(part).name for part in source.split("::"))


@dataclass(frozen=True)
class Header:
    """A row that may be a table's header, with what stands above and below it."""

    labels: list[str]
    titles: list[list[str]]
    below: Rows
    mapping: Mapping[str, str]  # the user's, from role to label
    source: str

    @cached_property
    def names(self) -> list[str]:
        return [plain(label) for label in self.labels]

    def label(self, column: int) -> str:
        """Blank for a column under a merged cell at the end of the row."""
        return "".join(self.labels[column : column + 1])

    def has(self, *names: str) -> bool:
        return set(names) <= set(self.names)

    def find(self, roles: Iterable[str], names: list[str] | None = None) -> dict[str, int]:
        """The column of each role that has one. `names` stands in for the header's own."""
        names = self.names if names is None else names
        mapped = {
            role: names.index(plain(label)) for role, label in self.mapping.items() if plain(label) in names
        }
        found = {role: mapped[role] for role in roles if role in mapped}
        for role in roles:
            column = found.get(role, self._usual_column(role, names, set(found.values())))
            if column is not None:
                found[role] = column
        return found

    def find_named(self, usual: Mapping[str, Iterable[str]]) -> dict[str, int]:
        """As `find`, for a kind of input that brings the `usual` names of its own roles."""
        mapped = {role: plain(label) for role, label in self.mapping.items() if role in usual}
        found = {role: self.names.index(name) for role, name in mapped.items() if name in self.names}
        for role in (role for role in usual if role not in found):
            columns = (self.names.index(name) for name in usual[role] if name in self.names)
            free = (each for each in columns if each not in found.values() and self._suits(role, each))
            if (column := next(free, self._unnamed_dates() if role == "date" else None)) is not None:
                found[role] = column
        return found

    def sample(self, column: int) -> list[str]:
        return [cell for cell in self.below[:50].column(column) if cell]

    def fact(self, *keys: str) -> str | None:
        """The value in a title row such as `Underlying: SPX`, in one cell or two."""
        facts = {}
        for title in self.titles:
            key, _, value = title[0].partition(":")
            facts[plain(key)] = value.strip() or " ".join(title[1:2])
        return next((facts[key] for key in keys if facts.get(key)), None)

    def stated_date(self) -> str | None:
        return self.fact("quotedate", "tradedate", "asof", "asofdate", "date", "timestamp")

    def stated_underlying(self) -> str | None:
        """From a title row such as `Ticker: SPX`, or one that holds nothing but a ticker."""
        alone = (texts.pop() for title in self.titles if len(texts := set(title) - {""}) == 1)
        tickers = {canonical_name(text) for text in alone if is_ticker(text) and plain(text) != "skew"}
        stated = self.fact("underlying", "underlyingsymbol", "ticker", "symbol", "security")
        return stated or (tickers.pop() if len(tickers) == 1 else None)

    def stated_spot(self) -> str | None:
        return self.fact("spot", "spotprice", "underlyingprice", "underlyingvalue")

    def dates_of_rows(self) -> int | None:
        """In a table with a row for each day, the first column has the dates whatever stands above it."""
        return self.find(("date",)).get("date", 0 if self.holds_dates(0, digits=8) else None)

    def is_data(self) -> bool:
        """Whether it has a date in a column of dates, and so is one of the rows under a header that is not known."""
        dated = (column for column, label in enumerate(self.labels) if _is_date(label, digits=8))
        return any(not len(self.below) or self.holds_dates(column, digits=8) for column in dated)

    def holds_dates(self, column: int, digits: int = 5) -> bool:
        """Bare numbers count from this many `digits` on."""
        cells = self.sample(column)[:20]
        return sum(_is_date(cell, digits) for cell in cells) * 2 > len(cells)

    def _usual_column(self, role: str, names: list[str], taken: set[int]) -> int | None:
        for name in filter(set(names).__contains__, USUAL_NAMES[role]):
            columns = [column for column, each in enumerate(names) if each == name and column not in taken]
            columns = [column for column in columns if self._suits(role, column)]
            if len({tuple(self.sample(column)) for column in columns}) > 1:
                if role in _ONLY_FOR_CHECKS:
                    return None
                raise HeaderError(
                    f"two different columns are called {self.labels[columns[0]]!r}. Rename or remove one."
                )
            if columns:
                return columns[0]
        return self._unnamed_dates() if role == "date" else None

    def _unnamed_dates(self) -> int | None:
        unnamed = (column for column, name in enumerate(self.names) if name in _UNNAMED)
        return next((column for column in unnamed if self.holds_dates(column, digits=8)), None)

    def _suits(self, role: str, column: int) -> bool:
        """Some names, such as `symbol` or `time`, serve several roles: the cells tell which."""
        cells = self.sample(column)
        if role in ("symbol", "underlying", "root"):
            symbols = parse_symbols(pa.array(cells, pa.string())).known.sum() * 2 > len(cells)
            prices = sum(bool(re.fullmatch(r"[\d ,]*[.,]\d+", cell)) for cell in cells) * 2 > len(cells)
            per_contract = self.names[column] in ("symbol", "optionroot") and _look_like_codes(cells)
            contracts = symbols or (per_contract and not set(USUAL_NAMES["strike"]).isdisjoint(self.names))
            return symbols if role == "symbol" else bool(cells) and not prices and not contracts
        if role == "spot" and self.names[column] == "underlying":
            return not any(re.search("[A-Za-z]", cell) for cell in cells)
        if role in ("date", "expiry") and self.names[column] in _NOT_ALWAYS_DATES:
            return self.holds_dates(column)
        if role == "last" and self.names[column] == "lasttrade":
            return not any(re.search(r"\d[:/-]\d", cell) for cell in cells)
        if role == "am_settlement" and self.names[column] != "amsettlement":
            return bool(cells) and all(
                plain(cell) in ("am", "pm", "a", "p", "open", "close") for cell in cells
            )
        if role == "last_trade":
            return not self._is_last_trading_day(column)
        if role == "tenor" and self.names[column] == "t":
            return not {"moneyness", "strike", "rate"}.isdisjoint(self.names)
        if role == "right":
            return not cells or any(cell[0] in "CcPp" for cell in self.below.column(column) if cell)
        return True

    def _is_last_trading_day(self, column: int) -> bool:
        """Which futures exchanges also call the last trade date. It goes with the expiry, row for row."""
        expiry = self.find(("expiry",)).get("expiry")
        if expiry is None:
            return False
        rows = self.below[self.below.widths > max(column, expiry)][:50]
        pairs = [
            [parse_moment(cell, "mdy") or parse_moment(cell, "dmy") for cell in pair]
            for pair in set(zip(rows.column(column), rows.column(expiry), strict=True))
        ]
        return all(last and ends and abs((ends.date() - last.date()).days) < 4 for last, ends in pairs)


def _is_date(cell: str, digits: int) -> bool:
    return (len(cell) >= digits or not cell.isdigit()) and any(parse_moment(cell, order) for order in ORDERS)


def _look_like_codes(cells: list[str]) -> bool:
    """Contracts' symbols from before 2010 cannot be read. No two are alike, yet unlike tickers they share roots."""
    different, roots = set(cells), {plain(cell)[:3] for cell in cells}
    return len(different) > max(10, 0.6 * len(cells)) and 2 * len(roots) <= len(different)
