"""Option quotes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.conventions.markets import market_for
from pipeline.ingest.cells.symbols import Terms, parse_symbols
from pipeline.ingest.kinds.kind import InputKind, Parsed
from pipeline.ingest.kinds.vendor_figures import vendor_figures
from pipeline.ingest.layouts import cboe, chains, datashop, nse, optionmetrics, orats, yfinance
from pipeline.ingest.naming import underlyings
from pipeline.ingest.reading import Reading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records, distinct
from pipeline.ingest.timing import check_against_trades, expiry_days, trading_times, unused_date_column
from pipeline.tables.inputs import QUOTES, VENDOR_FIGURES

_RIGHTS = {
    **dict.fromkeys(("c", "call", "calls", "ce", "ca"), "C"),
    **dict.fromkeys(("p", "put", "puts", "pe", "pa"), "P"),
    **dict.fromkeys(("xx", "f", "fut", "future", "futures"), "F"),
}
_STYLES = {
    **dict.fromkeys(("a", "amer", "american", "true"), 1.0),
    **dict.fromkeys(("e", "euro", "european", "false"), 0.0),
}
_LARGEST_COUNT = 1e15
_SAME_EXPIRY = np.timedelta64(3, "D")
_ENOUGH_TO_JUDGE = 10
_HIGHEST_USUAL_STRIKE = 60_000
_HIGHEST_STRIKE = 500_000


def parse_chain(records: Records, reading: Reading) -> Parsed:
    symbols = parse_symbols(records.text("symbol"))
    stated_roots = _either(pc.ascii_upper(records.text("root")), symbols.root)
    names = underlyings(records, reading, stated_roots if "root" in records or "symbol" in records else None)
    check_against_trades(records, reading)
    timing = trading_times(records, reading, names)

    values = _market_values(records)
    terms = _terms(records, reading, symbols, names)
    records.set_aside(terms["expiry"] < timing.dates, Reason.expired)
    if reading.layout.traded_only and "volume" in records:
        records.set_aside(~(values["volume"] > 0), Reason.not_traded)
    if reading.layout.venue is not None:
        records.set_aside(_mask(pc.not_equal(symbols.venue, reading.layout.venue)), Reason.single_exchange)
    roots = _roots(records, reading, stated_roots, names)
    _refuse_misread(records, reading, values, terms["strike"])
    if "date" in reading.unstated:
        _refuse_several_days(records, reading, pa.table({"name": names, "root": roots, **terms}))
    american = _american(records, reading, names, symbols)
    values |= vendor_figures(records, reading)
    return Parsed(
        names,
        timing.dates,
        {**terms, **values, "root": roots, "quote_hour": timing.hours, "american": american},
    )


def _market_values(records: Records) -> dict[str, NDArray[np.float64]]:
    """A bid or ask of 0 is information, and is kept."""
    bid, ask, last = records.numbers("bid"), records.numbers("ask"), records.prices("last")
    records.set_aside((bid < 0) | (ask < 0), Reason.implausible_value)
    records.set_aside(np.isnan(bid) & np.isnan(ask) & np.isnan(last), Reason.no_value)
    spot = records.prices("spot")
    spot = np.where(np.isnan(spot), (records.prices("spot_bid") + records.prices("spot_ask")) / 2, spot)
    counts = {role: records.numbers(role) for role in ("volume", "open_interest")}
    for role, count in counts.items():
        records.set_aside(count > _LARGEST_COUNT, Reason.implausible_value)
        counts[role] = np.where(count >= 0, np.round(count), np.nan)  # vendors write -1 for unknown
    return {"bid": bid, "ask": ask, "last": last, "spot": spot, **counts}


def _terms(
    records: Records, reading: Reading, symbols: Terms, names: NDArray[np.object_]
) -> dict[str, NDArray]:
    """From their own columns where the file has them, checked against the symbol."""
    from_symbol = symbols.right.to_numpy(zero_copy_only=False).astype("U1")
    right, strike, expiry = from_symbol, symbols.strike, symbols.expiry
    if "right" in records:
        right = records.converted("right", lambda text: _RIGHTS.get(text.lower(), ""), "U1")
    if "strike" in records:
        strike = _strikes(records, reading)
    if "expiry" in records:
        expiry = expiry_days(records, reading, names)
    no_strike = _mask(pc.equal(records.text("strike"), "")) | (strike == 0)
    unmarked = "right" in records and _mask(pc.equal(records.text("right"), "")) & no_strike & ~np.isnat(
        expiry
    )
    records.set_aside((right == "F") | unmarked, Reason.not_an_option)
    records.set_aside((right == "") | ~(strike > 0) | np.isnat(expiry), Reason.unreadable_terms)
    # Symbols have the strike to a thousandth at best, and old ones drop its fraction.
    apart = abs(expiry - symbols.expiry) > _SAME_EXPIRY
    contradicts = apart | (right != from_symbol) | (abs(strike - symbols.strike) >= 1)
    records.set_aside(symbols.known & contradicts, Reason.contradictory_terms)
    # Some vendors give the last day of trading, which for a morning settlement is the day before.
    expiry = np.where(np.is_busday(symbols.expiry), symbols.expiry, expiry)
    return {"right": right, "strike": strike, "expiry": expiry}


def _strikes(records: Records, reading: Reading) -> NDArray[np.float64]:
    """Many extracts with strikes times 1000 have been divided since. Undivided, most are whole half points."""
    strikes = records.numbers("strike")
    if reading.layout.strikes_in_thousandths and reading.strike_divisor is None and (strikes > 0).any():
        known = strikes[strikes > 0]
        undivided = np.mean(known % 500 == 0) > 0.8 or np.median(known) > _HIGHEST_USUAL_STRIKE
        reading.strike_divisor = 1000.0 if undivided else 1.0
        if not undivided:
            reading.note("Its strikes are taken to have been divided by 1000 already.")
    return strikes / (reading.strike_divisor or 1.0)


def _refuse_misread(records: Records, reading: Reading, values: dict[str, NDArray], strike: NDArray) -> None:
    """Signs that a column is not what its header says, which no single row could show."""
    usable = records.usable
    if (count := usable.sum()) < _ENOUGH_TO_JUDGE:
        return
    if 2 * (usable & (values["bid"] > values["ask"]) & (values["ask"] > 0)).sum() > count:
        raise reading.error(
            f"most bids ({reading.label('bid')!r}) are above their asks ({reading.label('ask')!r}). "
            "Correct the headers, or name the columns under [ingest.columns] in the settings."
        )
    if 2 * (usable & (abs(np.log10(strike / values["spot"])) > 1.5)).sum() > count:
        raise reading.error(
            "most strikes are over 30 times, or under a 30th of, the spot. Give both in index points."
        )
    scaled = (np.fmax(values["ask"], values["last"]) > 1000 * strike) | (
        (strike > _HIGHEST_STRIKE) & np.isnan(values["spot"])
    )
    if 2 * (usable & scaled).sum() > count:
        raise reading.error(
            "its strikes or prices seem to be scaled up to whole numbers. Give both in index points."
        )


def _refuse_several_days(records: Records, reading: Reading, contracts: pa.Table) -> None:
    """A history whose date column was not recognised would be stored as one day."""
    contracts = contracts.filter(records.usable)
    different = contracts.group_by(contracts.column_names, use_threads=False).aggregate([]).num_rows
    if 3 * different < 2 * contracts.num_rows and (label := unused_date_column(reading)):
        raise reading.error(
            "its contracts repeat, so it seems to hold several days or snapshots. Name the column that tells "
            f'them apart under [ingest.columns] in the settings, such as date = "{label}".'
        )


def _roots(records: Records, reading: Reading, stated: pa.Array, names: NDArray[np.object_]) -> pa.Array:
    """Without a root of their own, options go by the ticker that they are filed under, such as SPXW."""
    underlying = pa.array(names, pa.string())
    filed_under = pc.utf8_ltrim(pc.ascii_upper(records.text("underlying")), "^_.$")
    at_close = records.converted("am_settlement", lambda text: text.lower() in ("0", "0.0", "false"), bool)
    roots = _either(stated, underlying)
    unstated = _mask(pc.equal(stated, ""))
    for name in pc.unique(underlying.filter(unstated)).to_pylist():
        if close_settled := market_for(name, reading.settings).close_settled_roots:
            own = unstated & (names == name)
            roots = pc.if_else(own & at_close, close_settled[0], roots)
            roots = pc.if_else(
                own & _mask(pc.is_in(filed_under, pa.array(close_settled))), filed_under, roots
            )
    numbered = pc.match_substring_regex(roots, r"[A-Z]\d$")
    adjusted = pc.and_(numbered, pc.equal(pc.utf8_slice_codeunits(roots, 0, -1), underlying))
    flagged = records.converted("adjusted", lambda text: text in ("1", "1.0"), bool)
    records.set_aside(_mask(adjusted) | flagged, Reason.adjusted_contract)
    return roots


def _american(
    records: Records, reading: Reading, names: NDArray[np.object_], symbols: Terms
) -> NDArray[np.bool_]:
    """As the file says, else as the underlying's conventions do."""
    stated = records.converted("style", lambda text: _STYLES.get(text.lower(), np.nan))
    texts, which = distinct(pa.array(names, pa.string()))
    styles = [market_for(name, reading.settings).american for name in texts]
    known = np.where(np.isnan(stated), np.array(styles, np.float64)[which], stated)
    otherwise = reading.layout.american
    if otherwise is None:
        otherwise = bool(symbols.known.any())  # US symbols, and not those of a built-in index
        if (np.isnan(known) & records.usable).any():
            style = "American" if otherwise else "European"
            reading.note(f"The options are taken to be {style}; `american` under [markets] says otherwise.")
    return np.where(np.isnan(known), otherwise, known).astype(bool)


def _either(first: pa.Array, second: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(first, ""), second, first)


def _mask(flags: pa.Array) -> NDArray[np.bool_]:
    return flags.to_numpy(zero_copy_only=False)


CHAIN = InputKind(
    "chain",
    QUOTES,
    (
        cboe.website_table,
        cboe.website_json,
        datashop.end_of_day,
        optionmetrics.option_prices,
        nse.bhavcopy,
        orats.strikes,
        yfinance.option_chain,
        chains.calls_beside_puts,
        chains.calls_facing_puts,
        chains.row_per_contract,
    ),
    parse_chain,
    numbers=("strike", "bid", "ask", "last", "volume", "open_interest", "spot", "spot_bid", "spot_ask"),
    market_data=True,
    details=VENDOR_FIGURES,
)
