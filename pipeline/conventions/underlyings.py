"""The names under which vendors file an underlying, and the one under which skewline stores it."""

import re
import unicodedata

# The demo's generated market. A run that holds it is marked as synthetic.
SYNTHETIC = "SYNTH"
SYNTHETIC_BOOK = "Synthetic desk"

_ALIASES = {
    "SPX": ("SPXW", "SPXPM", "SPXQ", "GSPC", "INX", "SP500", "S&P 500", "S&P 500 COMPOSITE", "S&PCOMP",
            "STANDARD & POORS 500"),
    "NDX": ("NDXP", "NASDAQ 100"),
    "RUT": ("RUTW", "RUTQ", "RUSSELL 2000"),
    "SX5E": ("STOXX50E", "EURO STOXX 50", "ESTX50", "OESX"),
    "DAX": ("GDAXI", "DAX 30", "DAX 40", "ODAX"),
    "FTSE": ("UKX", "FTSE 100"),
    "NIFTY": ("NSEI", "NIFTY 50"),
    "BANKNIFTY": ("NSEBANK", "NIFTY BANK"),
    "FINNIFTY": ("NIFTY FINANCIAL SERVICES", "NIFTY FIN SERVICE"),
    "MIDCPNIFTY": ("NIFTY MIDCAP SELECT", "NIFTY MID SELECT"),
    "VIX": ("VIXW", "VIXCLS", "CBOE VOLATILITY"),
    "VXN": ("VXNCLS",),
    "VXO": ("VXOCLS",),
    "RVX": ("RVXCLS",),
}  # fmt: skip

# Indices of volatility, whose histories look like those of prices and often share a folder with them.
VOL_INDICES = frozenset(
    {"VIX", "SKEW", "VVIX", "VIX1D", "VIX9D", "VIX3M", "VIX6M", "VXN", "VXO", "RVX", "VSTOXX", "V2X", "VDAX"}
)

# Indices that have no alias. A share that has an index's ticker, as the fund DAX US has, keeps its exchange.
_INDICES = VOL_INDICES | _ALIASES.keys() | {"DJX", "OEX", "XEO", "XSP", "XND", "MRUT", SYNTHETIC}

# Vendors mark an index as ^SPX, _SPX, .SPX, $SPX.X, I:SPX or SPX Index.
_DECORATED = re.compile(r"(?:[\^_.$]|I:)?([A-Z][A-Z0-9]*)(?:\.X|\.US|(?: [A-Z]{2})? (?:INDEX|EQUITY)|\.)?")
# Bloomberg's ticker is unique only with its exchange: MRK US and MRK GY are two companies.
_LISTED = re.compile(r"(?P<ticker>[A-Z0-9][A-Z0-9./&-]*)(?: (?P<exchange>[A-Z]{2}))?(?P<sector> EQUITY)?")
_US_EXCHANGE = re.compile("U[SABCDFMNOPQRTUVWX]")  # the composite, and each venue; UH is Abu Dhabi
_SHARE_CLASS = re.compile(r"([A-Z]{1,5})(?:[./-]| (?=[ABC]))([A-Z])(?:\.US)?")
_TICKER = re.compile(r"[^\W_][\w./&=:-]*")


def _letters(name: str) -> str:
    return re.sub(r"[\s_'\u2019-]", "", name).removesuffix("INDEX")


_BY_ALIAS = {_letters(alias): name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}


def canonical_name(name: str) -> str:
    """SPX for ^GSPC, spxw or S&P 500, BRK.B for brk-b, MRK GY for MRK GY Equity. Text that is no ticker is kept.

    A store may hold an underlying under an earlier spelling: `pipeline.market.names` finds it.
    """
    exchange = exchange_of(name)
    if exchange and (listed := _LISTED.fullmatch(_tidy(name).upper())):
        ticker = _share(listed["ticker"])
        stands_alone = exchange == "US" and _BY_ALIAS.get(ticker, ticker) not in _INDICES
        return ticker if stands_alone else f"{ticker} {exchange}"
    known = plain_ticker(name)
    upper = known.upper()
    if _SHARE_CLASS.fullmatch(upper) or (_TICKER.fullmatch(upper) and ".." not in upper):
        return _share(upper)
    return known


def exchange_of(name: str) -> str | None:
    """Bloomberg's code of the exchange in a share's name; US for any in the United States."""
    listed = _LISTED.fullmatch(_tidy(name).upper())
    if not listed or not (listed["exchange"] or listed["sector"]):
        return None
    if not listed["sector"] and not name.isupper():  # two words, such as `Acme Co`
        return None
    return "US" if _US_EXCHANGE.fullmatch(listed["exchange"] or "US") else listed["exchange"]


def plain_ticker(name: str) -> str:
    """Without a vendor's marks or an exchange. Stores of format 1 began with names in this form."""
    name = _tidy(name)
    ticker = _DECORATED.fullmatch(name.upper())
    if ticker:
        return _BY_ALIAS.get(ticker[1], ticker[1])
    return _BY_ALIAS.get(_letters(name.upper()), name)


def without_exchange(name: str) -> str | None:
    """MRK for the canonical name MRK GY. None for other names, and for a share with an index's ticker."""
    ticker = name.partition(" ")[0]
    return ticker if exchange_of(name) and _BY_ALIAS.get(ticker, ticker) not in _INDICES else None


def option_root(name: str) -> str:
    """BRKB for BRK.B: an option's symbol has no punctuation."""
    share = _SHARE_CLASS.fullmatch(name.upper())
    return share[1] + share[2] if share else name


def _share(ticker: str) -> str:
    share = _SHARE_CLASS.fullmatch(ticker)
    return f"{share[1]}.{share[2]}" if share else ticker


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split())
