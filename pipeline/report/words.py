"""Figures, dates and names as a reader wants them."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

MISSING = "\N{EN DASH}"
_MINUS = "\N{MINUS SIGN}"
_BRACES = str.maketrans("{}", "()")


def fixed(value: Any, decimals: int = 2, signed: bool = False, unit: str = "") -> str:
    if pd.isna(value):
        return MISSING
    rounded = round(float(value), decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}".replace("-", _MINUS) + unit


def percent(share: Any, decimals: int = 1, signed: bool = False) -> str:
    return MISSING if pd.isna(share) else fixed(100 * share, decimals, signed, "%")


def decimals_for(size: float, digits: int = 3) -> int:
    """How many decimals show `digits` significant figures of a number of this size."""
    if not 0 < abs(size) < math.inf:
        return 2
    return min(max(digits - 1 - math.floor(math.log10(abs(size))), 0), 8)


def day(date: dt.date) -> str:
    return f"{date.day} {date:%b %Y}"


def count(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def spaced(name: str) -> str:
    return name.replace("_", " ")


def heading(name: str) -> str:
    return name[:1].upper() + spaced(name[1:])


def joined(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def finding(detail: str) -> str:
    """A `detail` of the quality table, which can be many sentences joined."""
    return detail.replace(".; ", ". ")


def parameter(value: Any) -> str:
    """The value of a spec's key."""
    if pd.isna(value):
        return MISSING
    if isinstance(value, dt.date):
        return day(value)
    if pd.api.types.is_bool(value):
        return str(value).lower()
    if isinstance(value, str):
        # A list of legs or a schedule of vols is stored as JSON.
        return re.sub(r'[\[\]":]', "", value).translate(_BRACES) if value.startswith('[{"') else value
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:.6g}"
