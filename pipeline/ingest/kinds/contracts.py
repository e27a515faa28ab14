"""Which contract each record of a chain is of."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.conventions.markets import market_for
from pipeline.conventions.underlyings import option_root
from pipeline.ingest.cells.dates import hours, parse_moment
from pipeline.ingest.cells.numbers import is_missing
from pipeline.ingest.cells.symbols import SymbolTerms
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records, distinct
from pipeline.ingest.timing import expiry_days

_RIGHTS = {
    **dict.fromkeys(("c", "call", "calls", "ce", "ca"), "C"),
    **dict.fromkeys(("p", "put", "puts", "pe", "pa"), "P"),
    **dict.fromkeys(("xx", "f", "fut", "future", "futures"), "F"),
}
_SAME_EXPIRY = np.timedelta64(3, "D")
_HIGHEST_USUAL_STRIKE = 60_000
_AT_CLOSE = ("0", "0.0", "false", "p", "pm", "p.m.", "close")


def contract_terms(
    records: Records, reading: SheetReading, symbols: SymbolTerms, names: NDArray[np.object_]
) -> dict[str, NDArray]:
    """From their own cells where those are filled, checked against the symbol."""
    from_symbol = symbols.right.to_numpy(zero_copy_only=False).astype("U1")
    right, strike, expiry = from_symbol, symbols.strike, symbols.expiry
    if "right" in records:
        right = records.converted("right", lambda text: _RIGHTS.get(text.lower(), ""), "U1")
    if "strike" in records:
        strike = _strikes(records, reading)
    if "expiry" in records:
        expiry = expiry_days(records, reading, names)
    right = np.where(is_missing(records.text("right")), from_symbol, right)
    strike = np.where(is_missing(records.text("strike")), symbols.strike, strike)
    expiry = np.where(is_missing(records.text("expiry")), symbols.expiry, expiry)
    no_strike = mask(pc.equal(records.text("strike"), "")) | (strike == 0)
    unmarked = "right" in records and mask(pc.equal(records.text("right"), "")) & no_strike & ~np.isnat(
        expiry
    )
    records.set_aside((right == "F") | (unmarked & ~symbols.known), Reason.not_an_option)
    records.set_aside((right == "") | ~(strike > 0) | np.isnat(expiry), Reason.unreadable_terms)
    # Symbols have the strike to a thousandth at best, and old ones drop its fraction.
    apart = abs(expiry - symbols.expiry) > _SAME_EXPIRY
    other_strike = (abs(strike - symbols.strike) >= 1) & ~_is_cut_short(records, symbols.strike, strike)
    contradicts = apart | (right != from_symbol) | other_strike
    records.set_aside(symbols.known & contradicts, Reason.contradictory_terms)
    # Some vendors give the last day of trading, which for a morning settlement is the day before.
    expiry = np.where(np.is_busday(symbols.expiry), symbols.expiry, expiry)
    return {"right": right, "strike": strike, "expiry": expiry}


def _is_cut_short(records: Records, in_symbol: NDArray, strike: NDArray) -> NDArray[np.bool_]:
    """Bloomberg's option monitor fits a ticker to its column: `SPX 9/18/26 C763` may be of the strike 7635."""
    spelled = mask(pc.match_substring_regex(records.text("symbol"), r"/\d\d [CP]\d+$"))
    return spelled & np.any([strike // 10**digits == in_symbol for digits in (1, 2, 3, 4)], axis=0)


def _strikes(records: Records, reading: SheetReading) -> NDArray[np.float64]:
    """Many extracts with strikes times 1000 have been divided since. Undivided, most are whole half points."""
    strikes = records.numbers("strike")
    if reading.layout.strikes_in_thousandths and reading.strike_divisor is None and (strikes > 0).any():
        known = strikes[strikes > 0]
        undivided = np.mean(known % 500 == 0) > 0.8 or np.median(known) > _HIGHEST_USUAL_STRIKE
        reading.strike_divisor = 1000.0 if undivided else 1.0
        if not undivided:
            reading.note("Its strikes are taken to have been divided by 1000 already.")
    return strikes / (reading.strike_divisor or 1.0)


def option_roots(
    records: Records, reading: SheetReading, stated: pa.Array, names: NDArray[np.object_]
) -> pa.Array:
    """Without a root of their own, options go by the ticker that they are filed under, such as SPXW."""
    underlying = pa.array(names, pa.string())
    filed_under = pc.utf8_ltrim(pc.ascii_upper(records.text("underlying")), "^_.$")
    at_close = _settles_at_close(records, reading)
    roots = either(stated, underlying)
    unstated = mask(pc.equal(stated, ""))
    for name in pc.unique(underlying.filter(unstated)).to_pylist():
        if close_settled := market_for(name, reading.settings).close_settled_roots:
            own = unstated & (names == name)
            roots = pc.if_else(own & at_close, close_settled[0], roots)
            roots = pc.if_else(own & mask(pc.is_in(filed_under, pa.array(close_settled))), filed_under, roots)
    numbered = pc.match_substring_regex(roots, r"[A-Z]\d$")
    texts, which = distinct(underlying)
    own_root = pa.array([option_root(name).partition(" ")[0] for name in texts], pa.string()).take(which)
    adjusted = pc.and_(numbered, pc.equal(pc.utf8_slice_codeunits(roots, 0, -1), own_root))
    flagged = records.converted("adjusted", lambda text: text in ("1", "1.0"), bool)
    records.set_aside(mask(adjusted) | flagged, Reason.adjusted_contract)
    return roots


def _settles_at_close(records: Records, reading: SheetReading) -> NDArray[np.bool_]:
    """By a column for it, or by the hour of the expiry where the file has both mornings and afternoons."""
    if "am_settlement" in records:
        return records.converted("am_settlement", lambda text: text.lower() in _AT_CLOSE, bool)
    order = reading.date_order
    hour = records.converted(
        "expiry", lambda text: hours(moment) if (moment := parse_moment(text, order)) else 0
    )
    timed = hour[hour > 0]
    return hour > timed.min() + 3 if len(timed) else np.zeros(len(records), bool)


def either(first: pa.Array, second: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(first, ""), second, first)


def mask(flags: pa.Array) -> NDArray[np.bool_]:
    return flags.to_numpy(zero_copy_only=False)
