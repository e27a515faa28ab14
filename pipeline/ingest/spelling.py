"""Deciding what single cells leave open: the decimal mark, the order of day and month, percent or decimal.

Proof in the file comes first, then the user's flag, then strong evidence, which is noted. Else the user is asked.
"""

import datetime as dt

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.ingest.cells.dates import ORDERS, parse_moment
from pipeline.ingest.cells.numbers import MarkEvidence
from pipeline.ingest.cells.symbols import parse_symbols
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.records import Records
from pipeline.settings.inputs import Unit

_MARKS = {"point": ".", "comma": ","}
_ORDER_WORDS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
_SAMPLE = 40


def decimal_marks(
    records: Records, reading: SheetReading, roles: tuple[str, ...], point_by_default: bool
) -> dict[str, str]:
    """The mark of each numeric role: its own cells' proof, else that of the whole file."""
    found = {role: MarkEvidence.of(_spread(records, role)) for role in roles if role in records}
    whole = MarkEvidence(sum(e.points for e in found.values()), sum(e.commas for e in found.values()), None)
    flag = _MARKS.get(reading.settings.ingest.decimal_mark or "")
    marks = {}
    for role, evidence in found.items():
        mixed = evidence.points and evidence.commas
        mark = evidence.mark or (None if mixed else whole.mark) or flag
        doubtful = evidence.doubtful
        if not mark and doubtful and ("," in doubtful or whole.commas or not point_by_default):
            raise reading.error(
                f"in {doubtful!r} the mark may be decimal or may group thousands, and no other cell tells. "
                "Give --decimal-mark point or --decimal-mark comma.",
                records.line_of(role, doubtful),
            )
        marks[role] = mark or "."
    return marks


def _spread(records: Records, role: str) -> list[str]:
    texts = pc.unique(records.text(role))
    marked = texts.filter(pc.match_substring_regex(texts, "[.,]"))
    return marked[:: max(1, len(marked) // _SAMPLE)].to_pylist()


def date_order(records: Records, reading: SheetReading) -> str | None:
    """None if no date needs one."""
    dated = (*(("tenor",) if "delta" in records else ()), "last_trade", "expiry", "date")
    roles = {text: role for role in dated for text in records.distinct(role)[0]}
    readings = {
        text: found
        for text in roles
        if parse_moment(text) is None
        and (found := {order: moment.date() for order in ORDERS if (moment := parse_moment(text, order))})
    }
    if not readings:
        return None
    flag = reading.settings.ingest.date_order
    valid = {order: sum(order in found for found in readings.values()) for order in ORDERS}
    possible = [order for order in ORDERS if valid[order] == max(valid.values())]
    if flag in possible or (flag and max(valid.values()) < len(readings)):
        return flag
    _refuse_mixed_orders(records, reading, readings, roles, possible[0])
    doubtful = next(
        (text for text, found in readings.items() if len({found.get(o) for o in possible}) > 1), None
    )
    if doubtful is None:
        return possible[0]
    oddities = {order: _oddities(records, order) for order in possible}
    likeliest = [order for order in possible if oddities[order] == min(oddities.values())]
    if len(likeliest) > 1 and "ymd" in likeliest:  # a two-digit year hardly ever comes first
        likeliest.remove("ymd")
    if len(likeliest) > 1 or oddities[likeliest[0]] > 0.3 * len(readings) or not any(oddities.values()):
        if set(possible) - {"ymd"} == set(likeliest) and len(likeliest) == 1:
            return likeliest[0]
        raise reading.error(
            f"the date {doubtful!r} can be read day first or month first, and no other date tells. "
            "Give --date-order dmy or --date-order mdy.",
            records.line_of(roles[doubtful], doubtful),
        )
    reading.note(
        f"Dates are read {_ORDER_WORDS[likeliest[0]]}: otherwise they fit weekdays or expiries worse."
    )
    return likeliest[0]


def _refuse_mixed_orders(
    records: Records,
    reading: SheetReading,
    readings: dict[str, dict[str, dt.date]],
    roles: dict[str, str],
    order: str,
) -> None:
    if other := next(
        (text for text, found in readings.items() if order not in found and found.keys() != {"ymd"}), None
    ):
        raise reading.error(
            f"the date {other!r} is not {_ORDER_WORDS[order]}, as others are. Correct it, or give --date-order "
            f"{order} to set such rows aside.",
            records.line_of(roles[other], other),
        )
    converted = [moment for text in roles if (moment := parse_moment(text))]
    left_as_text = all(found[order].day > 12 for found in readings.values() if order in found)
    if len(converted) > 3 and left_as_text and all(moment.day <= 12 for moment in converted):
        text = next(iter(readings))
        raise reading.error(
            f"dates such as {text!r} are text while those up to the 12th are converted, so a spreadsheet has "
            f"probably swapped their day and month. Use the original file, or give --date-order {order}.",
            records.line_of(roles[text], text),
        )


def _oddities(records: Records, order: str) -> int:
    """How many different dates fall on a weekend or contradict the row, when read in this order."""
    dates, expiries = (parsed_days(records, role, order) for role in ("date", "expiry"))
    odd_dates = dates[~np.isnat(dates) & ~np.is_busday(dates)]
    wrong = ~np.is_busday(expiries, weekmask="1111110") | (expiries < dates - 7)
    if "symbol" in records:
        wrong |= abs(expiries - parse_symbols(records.text("symbol")).expiry) > np.timedelta64(3, "D")
    return len(np.unique(odd_dates)) + len(np.unique(expiries[wrong & ~np.isnat(expiries)]))


def parsed_days(records: Records, role: str, order: str | None) -> NDArray[np.datetime64]:
    """The dates as written, NaT where unreadable."""
    return records.converted(
        role, lambda text: (moment := parse_moment(text, order)) and moment.date(), "M8[D]"
    )


def in_decimals(
    records: Records, reading: SheetReading, role: str, values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Vols or rates as decimals. The first values that the sheet has decide its unit."""
    known = values[records.usable & ~np.isnan(values)]
    if reading.unit is None and len(known):
        signed = pc.any(pc.ends_with(records.text(role), "%")).as_py() or "(%)" in reading.label(role)
        decide = _vol_unit if role == "implied_vol" else _rate_unit
        reading.unit = reading.layout.unit or ("percent" if signed else decide(known, reading))
    # Rounding makes 56.78 percent the very number that 0.5678 is.
    return np.round(values / 100, 14) if reading.unit == "percent" else values


def _vol_unit(vols: NDArray[np.float64], reading: SheetReading) -> Unit:
    typical = np.median(vols)
    if not 1.0 < typical < 5.0:
        return "percent" if typical > 1 else "decimal"
    if flag := reading.settings.ingest.vol_unit:
        return flag
    raise reading.error(
        f"a typical vol of {typical:g} may be in percent or a decimal. Give --vol-unit percent or --vol-unit decimal."
    )


def _rate_unit(rates: NDArray[np.float64], reading: SheetReading) -> Unit:
    high = np.quantile(abs(rates), 0.99, method="higher")
    if high < 1.0 and (flag := reading.settings.ingest.rate_unit):
        return flag
    if high <= 0.25:
        raise reading.error(
            f"a rate of {high:g} may be {high:g}% or {100 * high:g}%. Give --rate-unit percent or "
            "--rate-unit decimal."
        )
    if high < 1.0:
        reading.note("Rates are read as percent; --rate-unit decimal says otherwise.")
    return "percent"
