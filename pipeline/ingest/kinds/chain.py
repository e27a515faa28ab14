"""Option quotes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.conventions.markets import market_for
from pipeline.ingest.cells.symbols import SymbolTerms, parse_symbols
from pipeline.ingest.kinds.contracts import contract_terms, either, mask, option_roots
from pipeline.ingest.kinds.kind import InputKind, Parsed
from pipeline.ingest.kinds.series import series_review
from pipeline.ingest.kinds.vendor_figures import vendor_figures
from pipeline.ingest.layouts import (
    cboe,
    chains,
    datashop,
    nse,
    optionmetrics,
    orats,
    side_by_side,
    thinkorswim,
    yfinance,
)
from pipeline.ingest.naming import underlyings
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records, distinct
from pipeline.ingest.timing import check_against_trades, trading_times, unused_date_column
from pipeline.tables.inputs import QUOTES, VENDOR_FIGURES

_STYLES = {
    **dict.fromkeys(("a", "amer", "american", "true"), 1.0),
    **dict.fromkeys(("e", "euro", "european", "false"), 0.0),
}
_LARGEST_COUNT = 1e15
_ENOUGH_TO_JUDGE = 10
_HIGHEST_STRIKE = 500_000


def parse_chain(records: Records, reading: SheetReading) -> Parsed:
    _set_aside_empty_parts(records)
    symbols = parse_symbols(records.text("symbol"))
    stated_roots = either(pc.ascii_upper(records.text("root")), symbols.root)
    names = underlyings(records, reading, stated_roots if "root" in records or "symbol" in records else None)
    check_against_trades(records, reading)
    timing = trading_times(records, reading, names)

    values = _market_values(records)
    terms = contract_terms(records, reading, symbols, names)
    records.set_aside(terms["expiry"] < timing.dates, Reason.expired)
    if reading.layout.traded_only and "volume" in records:
        records.set_aside(~(values["volume"] > 0), Reason.not_traded)
    if reading.layout.venue is not None:
        records.set_aside(mask(pc.not_equal(symbols.venue, reading.layout.venue)), Reason.single_exchange)
    roots = option_roots(records, reading, stated_roots, names)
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


def _set_aside_empty_parts(records: Records) -> None:
    """Of tables side by side, one may end before the other."""
    roles = [role for role in ("symbol", "strike", "bid", "ask", "last") if role in records]
    if len(records) > len(records.rows):
        empty = np.all([mask(pc.equal(records.text(role), "")) for role in roles], axis=0)
        records.set_aside(empty & np.isin(records.row, records.row[~empty]), Reason.no_value)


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


def _refuse_misread(
    records: Records, reading: SheetReading, values: dict[str, NDArray], strike: NDArray
) -> None:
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


def _refuse_several_days(records: Records, reading: SheetReading, contracts: pa.Table) -> None:
    """A history whose date column was not recognised would be stored as one day."""
    contracts = contracts.filter(records.usable)
    different = contracts.group_by(contracts.column_names, use_threads=False).aggregate([]).num_rows
    if 3 * different < 2 * contracts.num_rows and (label := unused_date_column(reading)):
        raise reading.error(
            "its contracts repeat, so it seems to hold several days or snapshots. Name the column that tells "
            f'them apart under [ingest.columns] in the settings, such as date = "{label}".'
        )


def _american(
    records: Records, reading: SheetReading, names: NDArray[np.object_], symbols: SymbolTerms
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
        thinkorswim.option_chain,
        chains.calls_beside_puts,
        side_by_side.repeated_tables,
        chains.calls_facing_puts,
        chains.row_per_contract,
    ),
    parse_chain,
    numbers=("strike", "bid", "ask", "last", "volume", "open_interest", "spot", "spot_bid", "spot_ask"),
    market_data=True,
    review=series_review,
    details=VENDOR_FIGURES,
)
