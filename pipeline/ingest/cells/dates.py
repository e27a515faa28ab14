"""Dates and times as vendors, spreadsheets and browsers of many locales write them."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache
from zoneinfo import ZoneInfo

from pipeline.ingest.cells.months import folded, month_named

ORDERS = ("mdy", "dmy", "ymd")

_ZONES = {
    "et|est|edt": "America/New_York",
    "ct|cst|cdt": "America/Chicago",
    "mst|mdt": "America/Denver",
    "pt|pst|pdt": "America/Los_Angeles",
    "z|utc|gmt": "UTC",
    "bst": "Europe/London",
    "cet|cest|mez|mesz": "Europe/Berlin",
    "ist": "Asia/Kolkata",
    "hkt|sgt": "Asia/Singapore",
    "jst|kst": "Asia/Tokyo",
}
_ZONE = re.compile(r"(?<![a-z])(?:" + "|".join(f"({names})" for names in _ZONES) + ")(?![a-z])")
_OFFSET = re.compile(r"(?:(?:gmt|utc)\s?|(?<=:\d\d)\s?|(?<=:\d\d\.\d{3})\d*)([-+])(\d\d?)(?::?(\d\d))?(?!\d)")
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)(?::|\s?h\s?)(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?!\d)"
    r"|(?<=[a-z.] )(\d\d?)\.(\d\d)()(?![.\d])"
)
_AFTERNOON = re.compile(unicodedata.normalize("NFKD", r"(?<![a-z])p\.?\s?m(?![a-z])|下午|午後|晚上|오후"))
_MORNING = re.compile(
    unicodedata.normalize("NFKD", r"(?<![a-z])a\.?\s?m\.?(?=\s*$|\s+\D)|上午|午前|凌晨|오전")
)
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_YEARS = range(1885, 2200)


@lru_cache(maxsize=2**15)
def parse_moment(text: str, order: str | None = None) -> dt.datetime | None:
    """Midnight where `text` has no time, and with a zone only where it names one. None if it is no date.

    Without an `order`, day and month in digits are read only after a four-digit year.
    """
    if len(text) > 80:
        return None
    try:
        moment = _moment(text.strip("=\"' "), order)
    except (ValueError, OverflowError, OSError):
        return None
    return moment if moment is not None and moment.year in _YEARS else None


def parse_clock(text: str) -> float:
    """Hours since midnight of a time of day such as 3:45 PM, 15.75 or, in milliseconds, 56700000; else NaN."""
    if re.fullmatch(r"[1-7]\d{7}", text):
        return int(text) / 3_600_000
    if re.fullmatch(r"([01]?\d|2[0-3])([.,]\d+)?", text):
        return float(text.replace(",", "."))
    moment = parse_moment(f"2000-01-03 {text}") if ":" in text else None
    return hours(moment) if moment else float("nan")


def hours(moment: dt.datetime | dt.time) -> float:
    return moment.hour + moment.minute / 60 + moment.second / 3600


def _moment(text: str, order: str | None) -> dt.datetime | None:
    if re.fullmatch(r"(19|20)([^\w/-]\d{3}){2}", text):  # 20190425, grouped like a number by a spreadsheet
        text = re.sub(r"\D", "", text)
    if number := re.fullmatch(r"(-?\d+)(?:[.,](\d+))?", text):
        return _from_number(number[1], float(f"0.{number[2] or 0}"), order)
    if re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:.]+(Z|[-+][\d:]+)?)?", text) and text[12:13] != ":":
        return dt.datetime.fromisoformat(text)
    rest, zone = _take_zone(folded(text).replace("\u2212", "-").replace("\u2013", "-"))
    rest, time = _take_time(rest)
    date = _date(rest, order)
    return dt.datetime.combine(date, time, zone) if date else None


def _from_number(digits: str, fraction: float, order: str | None) -> dt.datetime | None:
    """An Excel serial, packed digits such as 20190425, or Unix time in seconds or finer."""
    if len(digits) == 5:
        return _EXCEL_EPOCH + dt.timedelta(days=int(digits), seconds=round(fraction * 86_400))
    if len(digits) in (7, 8) and not fraction:
        if re.fullmatch(r"(19|20|21)\d\d[01]\d{3}", digits):
            return dt.datetime(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
        date = _date(f"{digits[:-6]}/{digits[-6:-4]}/{digits[-4:]}", order)
        return dt.datetime.combine(date, dt.time()) if date else None
    if re.fullmatch(r"(19|20)\d{10}(\d\d)?", digits) and int(digits) % 86_400_000:
        return dt.datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S")
    if (length := len(digits.lstrip("-"))) >= 9:
        return dt.datetime.fromtimestamp(int(digits) // 1000 ** ((length - 8) // 3), dt.UTC)
    return None


def _take_zone(text: str) -> tuple[str, dt.tzinfo | None]:
    if offset := _OFFSET.search(text):
        minutes = int(offset[2]) * 60 + int(offset[3] or 0)
        zone = dt.timezone(dt.timedelta(minutes=minutes if offset[1] == "+" else -minutes))
        return _without(text, offset), zone
    if named := _ZONE.search(text):
        return _without(text, named), ZoneInfo(list(_ZONES.values())[(named.lastindex or 1) - 1])
    return text, None


def _take_time(text: str) -> tuple[str, dt.time]:
    clock = _CLOCK.search(text)
    if not clock:
        return text, dt.time()
    hour, minute, second = (
        int(part or 0) for part in (clock.groups()[:3] if clock[1] else clock.groups()[3:])
    )
    if _AFTERNOON.search(text):
        hour = hour % 12 + 12
    elif _MORNING.search(text):
        hour %= 12
    return _without(text, clock), dt.time(hour, minute, second)


def _date(text: str, order: str | None) -> dt.date | None:
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 2 and "%" not in text:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        month = month_named(text) if len(year) in (2, 4) and 0 < int(day) <= 31 else None
        return dt.date(_year(year), month, int(day)) if month else None
    if len(numbers) == 1 and len(numbers[0]) == 8:
        return dt.date.fromisoformat(numbers[0])
    if len(numbers) == 3 and (order := "ymd" if len(numbers[0]) == 4 else order):
        parts = dict(zip(order, numbers, strict=True))
        return dt.date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    return None


def _year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits)
    return int(digits) + (2000 if int(digits) < 50 else 1900)


def _without(text: str, found: re.Match[str]) -> str:
    return f"{text[: found.start()]} {text[found.end() :]}"
