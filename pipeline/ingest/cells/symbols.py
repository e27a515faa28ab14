"""Tickers, and the terms of an option read from its symbol."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import canonical_name

# SPXW190426C00800000, also padded, prefixed, or with the strike's zeros left off as OptionMetrics has it.
_OCC = (
    r"^(?:O:|[.^_-])?(?P<root>[A-Z][A-Z0-9.]{0,5}?)\s*(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
    r"(?P<right>[CP])(?P<strike>\d{1,9}(?:\.\d+)?)(?:-(?P<venue>\w))?$"
)
# 11 Jan 1075.00 (SPXW1128A1075-E): year, day, then A to L for a call's month and M to X for a put's.
_CBOE = (
    r"(?:^|\()(?P<root>[A-Z][A-Z0-9.]{0,5}?)(?P<year>\d\d)(?P<day>\d\d)(?P<month>[A-X])"
    r"(?P<strike>\d{1,9}(?:\.\d+)?)(?:-(?P<venue>\w))?\)?$"
)
# SPXW US 04/16/21 C3900 Index, month first in every locale. Its option monitor cuts long ones short.
_BLOOMBERG = (
    r"^(?P<root>[A-Z][A-Z0-9./]{0,6}) (?:[A-Z]{2} )?(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d\d) "
    r"(?P<right>[CP])(?P<strike>\d{1,9}(?:\.\d*)?|)(?: INDEX| EQUITY)?(?P<venue>)$"
)
_MARKED_TICKER = re.compile(r"\^[A-Z][A-Z0-9]+|[A-Z][A-Z0-9]+ Index|[A-Z0-9][A-Z0-9/]* [A-Z]{2} Equity")


def is_ticker(text: str) -> bool:
    """Whether `text` can only be an underlying's name: a built-in one, or marked as Yahoo or Bloomberg do."""
    return canonical_name(text) in BUILT_IN or bool(_MARKED_TICKER.fullmatch(text))


@dataclass(frozen=True)
class SymbolTerms:
    """One entry for each symbol; empty, NaT or NaN where it is not understood."""

    root: pa.Array
    expiry: NDArray[np.datetime64]
    strike: NDArray[np.float64]  # NaN also where the symbol leaves its scale open
    right: pa.Array
    venue: pa.Array  # Cboe's letter for one exchange's quote; empty for the best of all

    @property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnat(self.expiry)


def parse_symbols(symbols: pa.Array) -> SymbolTerms:
    symbols = pc.ascii_upper(symbols)
    found = pc.extract_regex(symbols, _OCC)
    if found.null_count * 2 > len(found):
        older = pc.extract_regex(symbols, _CBOE)
        if older.null_count < found.null_count:
            letter = pc.index_in(_text(older, "month"), pa.array(list("ABCDEFGHIJKLMNOPQRSTUVWX")))
            code = pc.fill_null(letter, 0).to_numpy()
            right = pa.array(np.where(code < 12, "C", "P"), pa.string())
            return _terms(older, code % 12 + 1.0, _number(older, "strike"), right)
        spelled = pc.extract_regex(symbols, _BLOOMBERG)
        if spelled.null_count < found.null_count:
            return _terms(
                spelled, _number(spelled, "month"), _number(spelled, "strike"), _text(spelled, "right")
            )
    padded = pc.match_substring_regex(_text(found, "strike"), r"^\d{8}$").to_numpy(zero_copy_only=False)
    strike = np.where(padded, _number(found, "strike") / 1000, np.nan)
    return _terms(found, _number(found, "month"), strike, _text(found, "right"))


def _terms(found: pa.StructArray, month: NDArray, strike: NDArray, right: pa.Array) -> SymbolTerms:
    packed = np.nan_to_num(_number(found, "year") * 10_000 + month * 100 + _number(found, "day"))
    distinct, which = np.unique(packed.astype(np.int64), return_inverse=True)
    expiry = np.array([_expiry(number) for number in distinct.tolist()], "datetime64[D]")[which]
    return SymbolTerms(_text(found, "root"), expiry, strike, right, _text(found, "venue"))


def _expiry(packed: int) -> dt.date | None:
    try:
        return dt.datetime.strptime(f"{packed:06}", "%y%m%d").date()
    except ValueError:
        return None


def _text(found: pa.StructArray, name: str) -> pa.Array:
    return pc.fill_null(pc.struct_field(found, name), "")


def _number(found: pa.StructArray, name: str) -> NDArray[np.float64]:
    texts = pc.struct_field(found, name)
    return pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64()).to_numpy(zero_copy_only=False)
