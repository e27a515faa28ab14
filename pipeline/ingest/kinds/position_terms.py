"""Which instrument a row of positions is of, from its symbol and its own cells."""

from __future__ import annotations

import datetime as dt
import math
import re
from dataclasses import dataclass, replace

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import canonical_name, option_root
from pipeline.ingest.cells.contract_names import INDEX_FUTURES, future_named
from pipeline.ingest.columns import plain
from pipeline.ingest.naming import is_usable_name
from pipeline.tables.positions import FUTURE, OPTION, SHARE, UNREADABLE, UNSUPPORTED, VARIANCE_SWAP

CASH = "cash"

# What the cells of a right, a type or a side may say, as `plain` writes it.
_WORDS = {
    "C": "c|ce|calls?(option)?",
    "P": "p|pe|puts?(option)?",
    OPTION: "o|(equity|index|equityandindex|stock|listed|european|american)?(options?|opt)",
    SHARE: "s|u|stk|stocks?|shares?|equity|equities|etfs?(closedendfunds)?|(mutual)?funds?|index|spot|underlying",
    FUTURE: "f|fut|(index)?futures?|forwards?|fwd",
    VARIANCE_SWAP: "v|vs|var|variance|var(iance)?swaps?",
    CASH: "cash(andmoneymarket)?|forex",
}
_OCC_MULTIPLIER = 100.0
_SAME_EXPIRY = dt.timedelta(days=3)  # some give the last day of trading, and some the Saturday after
_HIGHEST_DECIMAL_VOL = 3.0


@dataclass(frozen=True)
class ContractTerms:
    """NaN, None or empty is what is not known."""

    underlying: str = ""
    root: str = ""
    expiry: dt.date | None = None
    strike: float = math.nan
    right: str = ""
    instrument: str = ""
    multiplier: float = math.nan  # the standard one, where a symbol tells
    problem: str = ""

    def failing(self, instrument: str, problem: str) -> ContractTerms:
        return replace(self, instrument=instrument, problem=problem)


def meaning(cell: str) -> str:
    """C, P, an instrument or cash; `UNSUPPORTED` for any other word, and empty for none."""
    word = plain(cell)
    known = (name for name, pattern in _WORDS.items() if re.fullmatch(pattern, word))
    return next(known, "" if word in ("", "na", "nan", "none", "null", "0") else UNSUPPORTED)


def settle_terms(cells: ContractTerms, symbol: str, coded: ContractTerms, today: dt.date) -> ContractTerms:
    """`cells` are the row's own, and `coded` is what its `symbol` says if that is an option's."""
    if cells.instrument in (UNSUPPORTED, CASH):
        return replace(cells, underlying=canonical_name(cells.underlying), root=symbol)
    if coded.right:
        terms = _coded_option(cells, coded)
    elif cells.right or cells.instrument == OPTION:
        terms = replace(cells, instrument=OPTION)
    elif cells.instrument == FUTURE or (not cells.instrument and symbol.startswith("/")):
        terms = _future(cells, symbol, today)
    elif cells.instrument == VARIANCE_SWAP:
        in_percent = cells.strike > _HIGHEST_DECIMAL_VOL
        terms = replace(cells, strike=round(cells.strike / 100, 12) if in_percent else cells.strike)
    elif cells.strike > 0 and not cells.instrument:
        terms = replace(cells, instrument=OPTION)
    else:
        dated = cells.expiry is not None and not cells.instrument
        terms = (
            _future(cells, symbol, today)
            if dated
            else ContractTerms(symbol or cells.underlying, instrument=SHARE)
        )
    return _checked(_named(terms, symbol), symbol)


def _coded_option(cells: ContractTerms, coded: ContractTerms) -> ContractTerms:
    assert coded.expiry is not None
    strike = cells.strike if math.isnan(coded.strike) else coded.strike
    root = cells.root or coded.root
    terms = ContractTerms(cells.underlying, root, coded.expiry, strike, coded.right, OPTION, _OCC_MULTIPLIER)
    other_day = abs((cells.expiry or coded.expiry) - coded.expiry) > _SAME_EXPIRY
    if other_day or cells.right not in ("", coded.right) or abs(cells.strike - strike) >= 0.01:
        return terms.failing(UNREADABLE, "its symbol contradicts its expiry, strike or right")
    return terms


def _future(cells: ContractTerms, symbol: str, today: dt.date) -> ContractTerms:
    named = future_named(symbol or cells.underlying, today)
    given = (cells.root or cells.underlying or symbol).upper().removeprefix("/")
    root = named.root if named and (symbol or named.root in INDEX_FUTURES) else given
    index, multiplier = INDEX_FUTURES.get(root, (cells.underlying or root, math.nan))
    expiry = cells.expiry or (named.expiry if named else None)
    root = root if root in INDEX_FUTURES else cells.root
    return ContractTerms(index, root, expiry, instrument=FUTURE, multiplier=multiplier)


def _named(terms: ContractTerms, symbol: str) -> ContractTerms:
    """An option with no root goes by the ticker that it is filed under, which may be one, as SPXW is."""
    written = terms.underlying or re.sub(r"(?<=[A-Z])\d$", "", terms.root) or symbol
    name = canonical_name(written)
    is_root = (
        terms.instrument == OPTION
        and name in BUILT_IN
        and written.upper().startswith(name)
        and written.isalpha()
    )
    return replace(terms, underlying=name, root=terms.root.upper() or (written.upper() if is_root else name))


def _checked(terms: ContractTerms, symbol: str) -> ContractTerms:
    if terms.problem:
        return terms
    if not is_usable_name(terms.underlying):
        return replace(terms, underlying="").failing(UNREADABLE, "it names no underlying")
    needed = {
        "expiry": terms.instrument != SHARE and terms.expiry is None,
        "strike": terms.instrument in (OPTION, VARIANCE_SWAP) and not terms.strike > 0,
        "right": terms.instrument == OPTION and not terms.right,
    }
    if missing := [name for name, lacking in needed.items() if lacking]:
        return terms.failing(UNREADABLE, f"it has no {' or '.join(missing)} that can be read")
    if terms.instrument == OPTION and re.fullmatch(
        rf"{re.escape(option_root(terms.underlying))}\d", terms.root
    ):
        return terms.failing(UNSUPPORTED, "it is a mini or adjusted contract, which delivers something else")
    if terms.instrument == OPTION and (symbol.startswith("./") or terms.underlying.startswith("/")):
        return terms.failing(UNSUPPORTED, "it is an option on a future")
    return terms
