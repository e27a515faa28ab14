"""Tenors and moneyness, as they are written in cells and inside headers."""

import math
import re

from compute.time import tenor_years
from pipeline.ingest.cells.numbers import parse_number

_UNITS = {"D": "d|days?", "W": "w|wks?|weeks?", "M": "m|mos?|mths?|months?", "Y": "y|yrs?|years?"}
_TENOR = re.compile(
    r"(?<![\d.,])(\d{1,4}(?:[.,]\d+)?)[\s_-]?(?:"
    + "|".join(f"({names})" for names in _UNITS.values())
    + ")(?![a-z])",
    re.I,
)
_YEARS_AND_MONTHS = re.compile(
    rf"(?<![\d.,])(\d\d?) ?(?:{_UNITS['Y']}) ?(\d\d?) ?(?:{_UNITS['M']})(?![a-z])", re.I
)
_OVERNIGHT = ("on", "o/n", "overnight")
_MONEYNESS = re.compile(r"(?<![\d.,])\d{1,3}(?:[.,]\d+)?(?![\d.,]*[a-z])|(?<![a-z])atm(?![a-z])", re.I)


def take_tenor(label: str) -> tuple[str | None, str]:
    """The tenor named in `label`, such as 1Y for `12 MTH`, and the rest of the label."""
    if label.lower() in _OVERNIGHT:
        return "1D", ""
    label = _YEARS_AND_MONTHS.sub(lambda both: f"{12 * int(both[1]) + int(both[2])}M", label)
    found = _TENOR.search(label)
    if not found:
        return None, label
    count, unit = float(found[1].replace(",", ".")), list(_UNITS)[(found.lastindex or 2) - 2]
    rest = f"{label[: found.start()]} {label[found.end() :]}"
    if unit in "DW" and count.is_integer() and count:
        return f"{count:.0f}{unit}", rest
    return tenor_of_years(count * tenor_years(f"1{unit}")), rest


def tenor_of_years(years: float) -> str | None:
    """Whole years or months where `years` is that to three decimals, else days."""
    if not 0.5 / 365 < years <= 100:
        return None
    months = round(years * 12)
    if months and abs(years - months / 12) < 0.0005:
        return f"{months}M" if months % 12 else f"{months // 12}Y"
    return f"{round(years * 365)}D" if years < 27 else f"{months}M"


def take_moneyness(label: str) -> float:
    """Strike over spot from the one number in `label`, be it 90%, 90, 0.9 or ATM; NaN if there is none."""
    found = re.findall(r"(?<![\d.,])(\d{1,3}(?:[.,]\d+)?)\s*%", label) or _MONEYNESS.findall(label)
    if len(found) != 1 or re.search(r"(^|\s)[-+\u2212]\d", label):
        return math.nan
    if found[0].lower() == "atm":
        return 1.0
    value = parse_number(found[0], "," if "," in found[0] else ".")
    return round(value / 100 if "%" in label or value >= 5 else value, 10)
