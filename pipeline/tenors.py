"""Fixed tenors such as 2W, 1M and 1Y."""

import re

_UNITS_PER_YEAR = {"D": 365.0, "W": 365.0 / 7, "M": 12.0, "Y": 1.0}


def tenor_years(tenor: str) -> float:
    """The tenor in years: a month is exactly 1/12."""
    parts = re.fullmatch(r"([1-9]\d{0,3})([DWMY])", tenor)
    if not parts:
        raise ValueError(f"{tenor!r} is not a tenor; write a whole number and D, W, M or Y, such as 1M")
    return int(parts[1]) / _UNITS_PER_YEAR[parts[2]]
