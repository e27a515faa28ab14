"""The names under which vendors file an underlying, and the one under which skewline stores it."""

import re
import unicodedata

# The demo's generated market. A run that holds it is marked as synthetic.
SYNTHETIC = "SYNTH"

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

# Vendors mark an index as ^SPX, _SPX, .SPX, $SPX.X, I:SPX or SPX Index.
_DECORATED = re.compile(r"(?:[\^_.$]|I:)?([A-Z][A-Z0-9]*)(?:\.X|\.US|(?: [A-Z]{2})? (?:INDEX|EQUITY)|\.)?")


def _letters(name: str) -> str:
    return re.sub(r"[\s_'\u2019-]", "", name).removesuffix("INDEX")


_BY_ALIAS = {_letters(alias): name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}


def canonical_name(name: str) -> str:
    """SPX for ^GSPC, spxw or S&P 500. Other tickers go to upper case, and any other text is kept."""
    name = " ".join(unicodedata.normalize("NFKC", name).split())
    ticker = _DECORATED.fullmatch(name.upper())
    if ticker:
        return _BY_ALIAS.get(ticker[1], ticker[1])
    return _BY_ALIAS.get(_letters(name.upper()), name)
