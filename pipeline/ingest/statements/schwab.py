"""Schwab's export of positions, of one account or of all.

A title gives the time. Each account has its own header, and ends with its cash and its total. An option's terms
are only in its symbol.
"""

import datetime as dt
import math
import re
from collections.abc import Iterator

from pipeline.conventions.markets import Market
from pipeline.errors import InputError
from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.columns import plain
from pipeline.ingest.statements.listed import ListedPosition, NumberedRows

_TITLE = re.compile(r"Positions for (?P<one>account )?(?P<account>.*?)\s*as of (?P<moment>.+)", re.I)
_SUMMARY = re.compile(r"cash ?(&|and) |(account|positions) total|futures (cash|positions)", re.I)
_NEW_YORK = Market("")


def is_positions(top: list[list[str]]) -> bool:
    return any(_TITLE.match(" ".join(cells)) for cells in top)


def positions(rows: NumberedRows, source: str) -> Iterator[ListedPosition]:
    date, book, names, found, is_of_one = "", "", [], False, False
    for line, cells in rows:
        if title := _TITLE.match(" ".join(cells)):
            date, book = _holdings_day(title["moment"], f"{source}, line {line}"), title["account"]
            is_of_one = bool(title["one"])
        elif any(plain(cell) == "symbol" for cell in cells):
            # `Qty (Quantity)` was once plain `Quantity`.
            names, found = [plain(cell.rpartition("(")[2]) for cell in cells], True
            if not {"quantity", "qty"} & set(names):
                raise InputError(
                    f"{source}, line {line}: there is no column of quantities. Export it with one."
                )
            yield ListedPosition(line, date, _account(book), "", "0")  # an account may hold nothing but cash
        elif len(cells) == 1:
            book = book if is_of_one else cells[0]
        elif names and not _SUMMARY.match((row := dict(zip(names, cells, strict=False))).get("symbol", "")):
            quantity = row.get("quantity") or row.get("qty", "")
            kind = row.get("securitytype") or row.get("assettype", "")
            price = row["costshare"] if math.isfinite(parse_number(row.get("costshare", ""))) else ""
            yield ListedPosition(
                line,
                date,
                _account(book),
                row.get("symbol", ""),
                quantity,
                kind,
                trade_price=price,
            )
    if not found:
        raise InputError(f"{source}: there is a title but no table of positions. Export it again.")


def _account(name: str) -> str:
    """The export of all accounts writes Roth_IRA for the Roth IRA of one."""
    return " ".join(name.replace("_", " ").split())


def _holdings_day(stamp: str, place: str) -> str:
    """What is held while the market is shut was held at its last close."""
    moment = parse_moment(stamp, "mdy")
    if moment is None:
        raise InputError(f"{place}: {stamp!r} in the title is not a date. Export the file again.")
    too_early = dt.time() < moment.time() < _NEW_YORK.opens_at()
    return _NEW_YORK.latest_trading_day(moment.date() - dt.timedelta(days=too_early)).isoformat()
