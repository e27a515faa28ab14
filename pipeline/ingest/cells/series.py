"""Published interest rate series, by the names and codes that their publishers give them."""

import re
from dataclasses import dataclass

from pipeline.ingest.cells.terms import take_tenor


@dataclass(frozen=True)
class RateSeries:
    currency: str
    tenor: str
    basis: str  # how the rate compounds; empty for continuously


# A pattern for the name in upper case, and the currency, tenor and basis. \1 is the pattern's first group.
_SERIES = (
    (r"DGS(\d)MO", "USD", r"\1M", "semiannual"),
    (r"DGS(\d\d?)", "USD", r"\1Y", "semiannual"),
    (r"RIFLGFC([MY])(\d\d)_N\.B", "USD", r"\2\1", "semiannual"),
    ("DTB4WK", "USD", "4W", "discount"),
    ("DTB3", "USD", "13W", "discount"),
    ("DTB6", "USD", "26W", "discount"),
    ("DTB1YR", "USD", "52W", "discount"),
    (r"(\d\d?) WEEKS BANK DISCOUNT", "USD", r"\1W", "discount"),
    ("DFF|EFFR|SOFR", "USD", "1D", "money market"),
    (r"(?:.*\()?YC\.B\.U2\.EUR\.4F\.G_N_[AC]\.SV_C_YM\.SR_(\w+)\)?", "EUR", r"\1", ""),
    (r"(?:.*\()?EST\.B\.EU000A2X2A25\.WT\)?", "EUR", "1D", "money market"),
    (r"EURIBOR[ _]?(\d\d?[WM])", "EUR", r"\1", "money market"),
)


def rate_series(name: str) -> RateSeries | None:
    for pattern, currency, term, basis in _SERIES:
        if (found := re.fullmatch(pattern, name.upper())) and (tenor := take_tenor(found.expand(term))[0]):
            return RateSeries(currency, tenor, basis)
    return None
