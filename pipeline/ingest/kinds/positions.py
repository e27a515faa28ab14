"""Positions. No row is lost quietly: one that cannot be read is kept with the reason, or else the file is refused."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.ingest.cells.contract_names import as_occ
from pipeline.ingest.cells.numbers import is_missing, parse_numbers
from pipeline.ingest.cells.symbols import parse_symbols
from pipeline.ingest.columns import plain
from pipeline.ingest.kinds.kind import InputKind, Parsed
from pipeline.ingest.kinds.lots import add_lots, latest_file
from pipeline.ingest.kinds.position_places import books_and_dates
from pipeline.ingest.kinds.position_terms import CASH, ContractTerms, meaning, settle_terms
from pipeline.ingest.layouts.positions import positions
from pipeline.ingest.naming import underlyings
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.spelling import parsed_days
from pipeline.tables.positions import OPTION, POSITIONS, UNREADABLE, UNSUPPORTED, VARIANCE_SWAP

_SHORT, _LONG = ("short", "sell", "sold", "s"), ("long", "buy", "bought", "b", "l")
_STYLES = dict.fromkeys(("a", "american", "true"), True) | dict.fromkeys(("e", "european", "false"), False)


def parse_positions(records: Records, reading: SheetReading) -> Parsed:
    books, dates = books_and_dates(records, reading)
    quantity = _quantities(records)
    (multiplier, no_multiplier), (price, _) = (
        _numbers(records, role) for role in ("multiplier", "trade_price")
    )
    problems = np.select(
        [np.isnan(quantity), no_multiplier | (multiplier <= 0)],
        ["it has no quantity that can be read", "its multiplier is not a positive number"],
        "",
    )
    terms = [
        _reported(each, problem, line) if held != 0 or each.instrument != UNREADABLE else ContractTerms()
        for each, problem, held, line in zip(
            _terms(records, reading, dates), problems, quantity, records.lines, strict=True
        )
    ]
    columns = {name: np.array([getattr(each, name) for each in terms], object) for name in vars(terms[0])}
    kinds = columns["instrument"]
    records.set_aside(kinds == CASH, Reason.cash)
    _note_unreadable(records, reading, columns["problem"], kinds == UNREADABLE)
    # A blank among the multipliers is an omission. With none at all, a symbol's standard one is meant.
    if "multiplier" not in records:
        multiplier = columns["multiplier"].astype(float)
        if np.isfinite(multiplier).any():
            reading.note(
                "Contracts have the standard multiplier of their symbols, which is 100 for an option."
            )
    styles = records.converted("style", lambda text: _STYLES.get(plain(text)), object)
    texts = {name: columns[name] for name in ("underlying", "root", "right", "instrument", "problem")}
    texts["currency"] = records.converted("currency", lambda text: plain(text).upper(), object)
    values = {name: pa.array(each, pa.string(), mask=each == "") for name, each in texts.items()} | {
        "expiry": columns["expiry"].astype("M8[D]"),
        "strike": columns["strike"].astype(float),
        "start_date": np.where(
            kinds == VARIANCE_SWAP,
            parsed_days(records, "start_date", reading.date_order),
            np.datetime64("NaT"),
        ),
        "multiplier": np.where(multiplier > 0, multiplier, np.nan),
        "american": pa.array(styles, pa.bool_(), mask=kinds != OPTION),
        "quantity": quantity,
        "trade_price": np.abs(price),  # tastytrade writes a debit as negative
    }
    return Parsed(books, dates, values)


def _numbers(records: Records, role: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    return parse_numbers(records.text(role), records.marks.get(role, "."))


def _quantities(records: Records) -> NDArray[np.float64]:
    """NaN also for one that is negative and said to be long."""
    quantity, side = _numbers(records, "quantity")[0], records.converted("side", plain, object)
    signed = np.where(np.isin(side, _SHORT), -np.abs(quantity), quantity)
    return np.where(np.isin(side, _LONG) & (quantity < 0), np.nan, signed) + 0.0


def _terms(records: Records, reading: SheetReading, dates: NDArray[np.datetime64]) -> Iterator[ContractTerms]:
    texts = {role: records.text(role).to_pylist() for role in ("underlying", "symbol", "root", "instrument")}
    if "underlying" not in records and "symbol" not in records and "root" not in records:
        texts["underlying"] = underlyings(records, reading).tolist()
    coded = parse_symbols(pa.array(records.converted("symbol", as_occ, object), pa.string()))
    roots, rights, expiries = coded.root.to_pylist(), coded.right.to_pylist(), coded.expiry.tolist()
    (strike, no_strike), expiry = (
        _numbers(records, "strike"),
        parsed_days(records, "expiry", reading.date_order),
    )
    garbled = no_strike | (np.isnat(expiry) & ~is_missing(records.text("expiry")))
    said = [records.converted(role, meaning, object) for role in ("right", "instrument", "side")]
    for row, (right, kind, side) in enumerate(zip(*said, strict=True)):
        cells = ContractTerms(
            texts["underlying"][row],
            texts["root"][row],
            expiry[row].item(),
            float(strike[row]),
            next((word for word in (right, kind, side) if word in ("C", "P")), ""),
            next((word for word in (kind, right) if word not in ("C", "P", "")), ""),
        )
        option = ContractTerms(
            "", roots[row], expiries[row], coded.strike[row], rights[row] * bool(expiries[row])
        )
        terms = settle_terms(cells, texts["symbol"][row], option, dates[row].item() or dt.date.today())
        if kind == UNSUPPORTED:
            terms = terms.failing(
                UNSUPPORTED, f"its type, {texts['instrument'][row]!r}, is not one that is valued"
            )
        elif right == UNSUPPORTED or (garbled[row] and not option.right and terms.instrument != CASH):
            terms = terms.failing(UNREADABLE, "its expiry, strike or right cannot be read")
        yield terms


def _reported(terms: ContractTerms, problem: str, line: int) -> ContractTerms:
    if problem and terms.instrument != CASH and not terms.problem:
        terms = terms.failing(UNREADABLE, str(problem))
    if terms.instrument == UNREADABLE or (terms.instrument == UNSUPPORTED and not terms.root):
        return replace(terms, root=f"line {line}", strike=terms.strike if terms.strike > 0 else math.nan)
    return terms


def _note_unreadable(
    records: Records, reading: SheetReading, problems: NDArray[np.object_], unreadable: NDArray[np.bool_]
) -> None:
    if not (rows := np.flatnonzero(unreadable & records.usable)).size:
        return
    line, cells = int(records.lines[rows[0]]), " | ".join(records.rows.row(rows[0]))[:200]
    if len(rows) == np.count_nonzero(records.usable):
        raise reading.error(
            f"no position can be read. In {cells!r}, {problems[rows[0]]}. Correct the file, or name its columns "
            "under [ingest.columns] in the settings.",
            line,
        )
    reading.note(
        f"Some positions cannot be read, so their books are incomplete. On line {line}, {problems[rows[0]]}."
    )


HOLDINGS = InputKind(
    "positions",
    POSITIONS,
    (positions,),
    parse_positions,
    numbers=("strike", "quantity", "multiplier", "trade_price"),
    review=lambda _, reading: lambda rows: add_lots(rows, reading),
    resolve=latest_file,
)
