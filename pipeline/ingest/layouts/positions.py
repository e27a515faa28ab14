"""Positions, by the usual names of their columns. tastytrade's export and its API's records are such tables."""

import datetime as dt
import re

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.cells.contract_names import as_occ
from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.cells.symbols import parse_symbols
from pipeline.ingest.columns import Header, HeaderError, file_name, plain
from pipeline.ingest.layouts.layout import Layout, Part
from pipeline.ingest.usual_names import USUAL_NAMES

# A trade date is not among the dates: it is when a position was opened, and differs from row to row.
_NAMES = {
    "date": "date asof asofdate positiondate holdingdate holdingsdate reportdate valuationdate businessdate cobdate "
    "snapshotdate quotedate datum stichtag",
    "book": "book bookname bookid portfolio portfolioname portfolioid account accountname accountid accountnumber "
    "accountno acct desk depot",
    "quantity": "quantity qty netquantity netqty signedquantity position netposition positionsize pos holding "
    "lots units shares anzahl",
    "underlying": "underlying underlyingsymbol underlyingticker underlyingname undsymbol underlier und basiswert",
    "symbol": "symbol optionsymbol contractsymbol occsymbol osisymbol occ osi localsymbol ticker contract option "
    "security financialinstrument",
    "root": "root rootsymbol optionroot optionclass tradingclass",
    "expiry": " ".join(USUAL_NAMES["expiry"]),
    "strike": " ".join(USUAL_NAMES["strike"]),
    "right": "right optiontype callput putcall cpflag cp pc opttype optionright callorput putorcall",
    "instrument": "instrumenttype assetclass assettype assetcategory sectype securitytype producttype type "
    "instrument product kind",
    "side": "side longshort quantitydirection direction ls",
    "multiplier": "multiplier mult contractmultiplier contractsize lotsize pointvalue",
    "style": " ".join(USUAL_NAMES["style"]),
    "trade_price": "tradeprice averageprice avgprice averageopenprice entryprice costprice averagecost avgcost",
    "start_date": "startdate effectivedate firstfixing tradedate opendate",
    "currency": "currency ccy",
}
# Beside a book these are its quantities. Alone, they are a chain's volume or depth.
_WITH_A_BOOK = ("contracts", "size", "amount", "notional")
_OF_TRADES = {
    "commission",
    "commissions",
    "ibcommission",
    "fees",
    "feescomm",
    "commfee",
    "buysell",
    "orderid",
}
_OF_MARKETS = ("bid", "ask", "volume", "open_interest", "open", "high", "low")
_CLOSES = {"last", "lastprice", "close", "closeprice", "settle", "settlementprice", "ltp"}
_NAMED_AS_POSITIONS = re.compile(r"position|holding|portfolio|(?<![a-z])book", re.I)
_TASTYTRADE_NAME = re.compile(r"tasty\w+_positions_.*_(\d{6}|\d{4}-\d\d-\d\d)(?!\d)", re.I)


def positions(header: Header) -> Layout | None:
    part = _columns(header)
    if "quantity" not in part or not (part.keys() & {"symbol", "underlying", "strike"}):
        return None
    if "book" not in part and _is_market_data(header, part):
        return None
    if _is_a_list_of_trades(header):
        raise InputError(
            f"{header.source}: this is a list of trades, not of what is held. Export the positions instead."
        )
    stated = {"date": header.stated_date(), "book": header.fact("book", "portfolio", "account")}
    if not part.keys() & {"symbol", "underlying"}:
        stated["underlying"] = header.stated_underlying()
    part = {role: text for role, text in stated.items() if text} | part
    if header.has("account", "symbol", "type", "expdate"):
        return Layout(
            "tastytrade_positions", "positions", (part,), download_stamp=_day_of_export(header, part)
        )
    return Layout(header.fact("layout") or "positions", "positions", (part,))


def _columns(header: Header) -> Part:
    mapped = {role: plain(label) for role, label in header.mapping.items() if role in _NAMES}
    found = {role: header.names.index(name) for role, name in mapped.items() if name in header.names}
    if "instrument" in header.names and _holds_contracts(header, header.names.index("instrument")):
        found.setdefault("symbol", header.names.index("instrument"))
    for role, usual in _NAMES.items():
        names = (*usual.split(), *_WITH_A_BOOK * (role == "quantity" and "book" in found))
        free = (
            name for name in names if name in header.names and header.names.index(name) not in found.values()
        )
        if role not in found and (name := next(free, None)):
            if role in ("quantity", "book") and header.names.count(name) > 1:
                raise HeaderError(f"two columns are called {name!r}. Rename or remove one.")
            found[role] = header.names.index(name)
    return dict(found)


def _holds_contracts(header: Header, column: int) -> bool:
    return bool(parse_symbols(pa.array(map(as_occ, header.sample(column)), pa.string())).known.any())


def _is_a_list_of_trades(header: Header) -> bool:
    actions = header.sample(header.names.index("action")) if header.has("action") else []
    return bool(_OF_TRADES.intersection(header.names)) or any(
        re.match("buy|sell|bought|sold", action, re.I) for action in actions
    )


def _is_market_data(header: Header, part: Part) -> bool:
    """Whether a quantity with no book beside it is a volume or a depth. Only a position can be short."""
    if any(parse_number(cell) < 0 for cell in header.below.column(int(part["quantity"]))):
        return False
    if "strike" not in part and any("weight" in name for name in header.names):  # an index fund's members
        return True
    if header.names[int(part["quantity"])] in ("shares", "units") and not part.keys() & {
        "strike",
        "multiplier",
    }:
        return not _NAMED_AS_POSITIONS.search(file_name(header.source))
    priced = bool(header.find(_OF_MARKETS) or _CLOSES.intersection(header.names))
    return priced and "trade_price" not in part and not _NAMED_AS_POSITIONS.search(file_name(header.source))


def _day_of_export(header: Header, part: Part) -> str | None:
    """tastytrade writes none, but it has the days left to each expiry, and names the file after the day."""
    if left := next((name for name in ("dte", "daystoexpiration") if header.has(name)), None):
        columns = int(part["expiry"]), header.names.index(left)
        rows = header.below[header.below.widths > max(columns)]
        days = {
            expiry.date() - dt.timedelta(int(count.removesuffix("d")))
            for written, count in zip(*map(rows.column, columns), strict=True)
            if re.fullmatch(r"\d{1,4}d?", count) and (expiry := parse_moment(written, "mdy"))
        }
        if len(days) == 1:
            return days.pop().isoformat()
    named = _TASTYTRADE_NAME.search(file_name(header.source))
    return named and (f"20{named[1]}" if named[1].isdigit() else named[1])
