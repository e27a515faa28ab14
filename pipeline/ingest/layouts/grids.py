"""Implied vols at fixed tenors and moneyness, long, wide or in between."""

import math
import re
from collections.abc import Callable

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import canonical_name
from pipeline.ingest.cells.dates import ORDERS, parse_moment
from pipeline.ingest.cells.terms import take_moneyness, take_tenor
from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.layout import Layout, Part

_DATASTREAM = re.compile(r"(.{1,40}?)[\s_]+([\d.,]+)[\s_%]*MONEYNESS[\s_-]*(.+)", re.I)
_BY_DELTA = re.compile(r"delta|\d\s?d[cp]\b|\b(rr|bf|call|put)\b", re.I)


def long_grid(header: Header) -> Layout | None:
    """A row for each vol. A strike may stand for moneyness where the spot is given."""
    part = shared_part(header) | header.find(("days", "tenor", "moneyness", "strike", "implied_vol"))
    strike = part.get("strike")
    if isinstance(strike, int) and any(cell.endswith("%") for cell in header.sample(strike)):
        part.setdefault("moneyness", part.pop("strike"))
    placed = "moneyness" in part or {"strike", "spot"} <= part.keys()
    if (
        "implied_vol" not in part
        or not placed
        or not {"days", "tenor"} & part.keys()
        or header.find(("right",))
    ):
        return None
    return Layout("vol_grid_long", "vol_grid", (part,))


def wide_grid(header: Header) -> Layout | None:
    """A column for each vol, named such as `1M 90%` or `SPX 90% MONEYNESS - IMPLIED VOL 1 MTH.`"""
    labels, more = _labels(header)
    parts: list[Part] = []
    spots: dict[str, int] = {}
    for column, label in enumerate(labels):
        named = _DATASTREAM.fullmatch(label)
        name, label = (named[1], f"{named[2]}% {named[3]}") if named else split_name(label)
        tenor, rest = take_tenor(label)
        moneyness = take_moneyness(rest)
        if tenor and not math.isnan(moneyness) and not _BY_DELTA.search(label.replace("_", " ")):
            point: Part = {"tenor": tenor, "moneyness": f"{100 * moneyness:g}%", "implied_vol": column}
            parts.append(point | {"underlying": name} if name else point)
        elif named and moneyness == 1 and "price" in label.lower():
            spots[name] = column  # the other moneyness levels' prices are their strikes
    if len({part["moneyness"] for part in parts}) < 2:
        return None
    shared = shared_part(header)
    for part in parts:
        if (name := str(part.get("underlying"))) in spots:
            part["spot"] = spots[name]
    if (date := header.dates_of_rows()) is not None or more:
        shared["date"] = date or 0
    layout = "datastream_grid" if spots else "vol_grid_wide"
    return Layout(layout, "vol_grid", tuple(shared | part for part in parts), more_header_rows=more)


def grid_with_tenor_rows(header: Header) -> Layout | None:
    """A row for each day and tenor, a column for each moneyness."""
    levels = {
        column: take_moneyness(label)
        for column, label in enumerate(header.labels)
        if re.fullmatch(r"(?i)((iv|vol|k|m)[ _]?)?([\d.,]+\s*%?|atm)", label)
    }
    terms = header.find(("days", "tenor")) or first_column(header, "tenor", is_tenor)
    if len(levels) < 2 or not terms:
        return None
    shared: Part = shared_part(header) | terms
    parts: tuple[Part, ...] = tuple(
        shared | {"moneyness": f"{100 * level:g}%", "implied_vol": column} for column, level in levels.items()
    )
    return Layout("vol_grid_tenor_rows", "vol_grid", parts)


def grid_with_moneyness_rows(header: Header) -> Layout | None:
    """A row for each day and moneyness, a column for each tenor."""
    tenors = {column: tenor for column, label in enumerate(header.labels) if (tenor := take_tenor(label)[0])}
    level = header.find(("moneyness",)) or first_column(header, "moneyness", _is_moneyness)
    if not tenors or not level:
        return None
    shared: Part = shared_part(header) | level
    parts: tuple[Part, ...] = tuple(
        shared | {"tenor": tenor, "implied_vol": column} for column, tenor in tenors.items()
    )
    return Layout("vol_grid_moneyness_rows", "vol_grid", parts)


def shared_part(header: Header) -> Part:
    part: Part = {**header.find(("date", "underlying", "spot", "security_id"))}
    if "spot" not in part and (close := header.find(("close",))):
        part["spot"] = close["close"]
    facts = {
        "date": header.stated_date(),
        "underlying": header.stated_underlying(),
        "spot": header.stated_spot(),
    }
    return {role: fact for role, fact in facts.items() if fact} | part


def first_column(header: Header, role: str, suits: Callable[[str], bool]) -> dict[str, int]:
    """The labels down the side of a matrix, whatever stands in its corner."""
    cells = header.sample(0)
    return {role: 0} if cells and all(map(suits, cells)) and not suits(header.labels[0]) else {}


def is_tenor(cell: str) -> bool:
    tenor, rest = take_tenor(cell)
    return tenor is not None and not rest.strip()


def _is_moneyness(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i)[\d.,]+\s*%|atm", cell))


def _labels(header: Header) -> tuple[list[str], int]:
    """The labels, joined with the next row's where this one has tenors and that one has moneyness."""
    second = header.below.row(0) if len(header.below) else []
    at_the_money = any(take_moneyness(cell) == 1 for cell in second)
    if any(take_tenor(cell)[0] for cell in second):
        return header.labels, 0
    if not at_the_money or any(parse_moment(cell, order) for cell in second for order in ORDERS):
        return header.labels, 0
    first = header.labels + [""] * len(second)
    if any(not math.isnan(take_moneyness(take_tenor(cell)[1])) for cell in first):
        return header.labels, 0
    above, labels = "", []
    for upper, lower in zip(first, second, strict=False):
        above = upper or above  # a merged cell has its text in the first column only
        labels.append(f"{above} {lower}")
    return labels, 1


def split_name(label: str) -> tuple[str, str]:
    """The built-in underlying that `label` starts with, if any, and the rest."""
    first, *rest = re.split(r"[ _]", label, maxsplit=1)
    return (first, rest[0]) if rest and canonical_name(first) in BUILT_IN else ("", label)
