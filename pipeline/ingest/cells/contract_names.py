"""The names under which brokers list an option or an index future."""

import datetime as dt
import re
from dataclasses import dataclass

from pipeline.ingest.cells.dates import parse_moment

_ROOT = r"(?P<root>[A-Z][A-Z0-9./ ]{0,6}?)"
_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_OPTIONS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"{_ROOT} (?P<expiry>\d\d[A-Z]{{3}}\d\d) {_STRIKE} (?P<right>[CP])",  # Interactive Brokers: SPX 20DEC24 5800 P
        rf"{_ROOT} (?P<expiry>\d\d?/\d\d?/\d{{2,4}}) {_STRIKE} (?P<right>[CP])",  # Schwab: SPX 12/20/2024 5800.00 P
        rf"[.-]{_ROOT}(?P<expiry>\d{{6}})(?P<right>[CP])(?!\d{{8}}){_STRIKE}",  # quote feeds: .SPX241220P5800
    )
)

# Futures that settle on an index's opening prices of the third Friday: the index, and the contract's multiplier.
INDEX_FUTURES = {
    "ES": ("SPX", 50.0),
    "MES": ("SPX", 5.0),
    "NQ": ("NDX", 20.0),
    "MNQ": ("NDX", 2.0),
    "RTY": ("RUT", 50.0),
    "M2K": ("RUT", 5.0),
}
_MONTH_CODES = "FGHJKMNQUVXZ"
_FUTURE = re.compile(rf"/?(?P<root>[A-Z0-9]{{1,4}}?)(?P<month>[{_MONTH_CODES}])(?P<year>\d\d?)(?::\w+)?")
_DATED_FUTURE = re.compile(r"(?P<root>[A-Z0-9]+) (?P<expiry>\d\d[A-Z]{3}\d\d)")
_FRIDAY = 4


def as_occ(symbol: str) -> str:
    """The OCC symbol of an option that a broker spells otherwise. Any other text is only tidied."""
    tidy = " ".join(symbol.upper().split())
    for found in filter(None, (pattern.fullmatch(tidy) for pattern in _OPTIONS)):
        written = found["expiry"]
        if expiry := parse_moment(f"20{written}" if written.isdigit() else written, "mdy"):
            root = re.sub(r"[./ ]", "", found["root"])
            return f"{root}{expiry:%y%m%d}{found['right']}{round(1000 * float(found['strike'])):08}"
    return tidy


@dataclass(frozen=True)
class FutureName:
    """`expiry` is None where the name gives only a month, and the contract is not one of `INDEX_FUTURES`."""

    root: str
    expiry: dt.date | None


def future_named(symbol: str, today: dt.date) -> FutureName | None:
    """From /ESZ4, ESZ24 or ES 20DEC24. A year of one digit is the first such from last year on."""
    if dated := _DATED_FUTURE.fullmatch(symbol.upper()):
        moment = parse_moment(dated["expiry"])
        return FutureName(dated["root"], moment and moment.date())
    if not (found := _FUTURE.fullmatch(symbol.upper())):
        return None
    if found["root"] not in INDEX_FUTURES:
        return FutureName(found["root"], None)
    first = today.year - 1
    year = first + (int(found["year"]) - first) % 10 ** len(found["year"])
    fifteenth = dt.date(year, _MONTH_CODES.index(found["month"]) + 1, 15)
    return FutureName(found["root"], fifteenth + dt.timedelta((_FRIDAY - fifteenth.weekday()) % 7))
