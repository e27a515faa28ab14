"""Which underlying, or which currency, each record belongs to."""

import re
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import (
    VOL_INDICES,
    canonical_name,
    exchange_of,
    option_root,
    without_exchange,
)
from pipeline.ingest import limits
from pipeline.ingest.columns import file_name
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records, distinct

_CURRENCIES = frozenset({"USD", "EUR", "GBP", "INR", "JPY", "CHF", "CAD", "AUD", "HKD"})
_FOLDER_NAME_BYTES = 200
# Words that also describe an index's own file, as in spx_skew.csv.
_ALSO_PLAIN_WORDS = frozenset({"SKEW"})
# Words that make an index's name that of another series. FTSE and NIFTY also head the names of whole families.
_RELATIVE = re.compile(
    r"\b(FUTURES?|TRI?|TOTAL RETURNS?|EQUAL WEIGHT(ED)?|INDIA VIX|NIFTY 100"
    r"|(FTSE|NIFTY) (?!(100|\d\d?|\d{4,}|BANK|FIN|FINANCIAL|MID(CAP)? SELECT|INDEX|HIST\w*|DATA|DAILY|D|EOD|SPOT"
    r"|PRICES?|CLOSES?|OHLCV?|CSV|TSV|TXT|XLSX|JSON|PARQUET|ZIP)\b)\w+)\b"
)


def is_usable_name(name: str) -> bool:
    """Whether `name` can be printed, and stored as a folder's name."""
    short = 0 < len(name) <= limits.NAME_CHARACTERS
    return short and name.isprintable() and len(quote(name, safe="")) <= _FOLDER_NAME_BYTES


def underlyings(
    records: Records, reading: SheetReading, roots: pa.Array | None = None
) -> NDArray[np.object_]:
    """By the file's own word, else by its option `roots`, else by its name or the flag."""
    if "underlying" in records:
        texts, which = records.distinct("underlying")
        if "" in texts and roots is not None:
            texts, which = distinct(
                pc.if_else(pc.equal(records.text("underlying"), ""), roots, records.text("underlying"))
            )
        names = [canonical_name(text) for text in texts]
        reading.listed_in_us.update(canonical_name(text) for text in texts if exchange_of(text) == "US")
    elif roots is not None:
        texts, which = distinct(_with_exchanges(records, roots))
        names = [_of_root(root, reading) for root in texts]
        if "" in names and "expiry" in records and len(named := set(names) - {""}) <= 1:
            _refuse_several_securities(records, reading)
            sole = named.pop() if named else _unstated_underlying(reading)
            names = [sole] * len(names)  # symbols from before 2010 have no root
    else:
        _refuse_several_securities(records, reading)
        names, which = [_unstated_underlying(reading)], np.zeros(len(records), np.int64)
    foreign = next((name for name in names if not name.isascii()), None)
    if "underlying" in records and foreign and records.rows.guessed_encoding:
        raise reading.error(
            f"the file is not UTF-8, so the name {foreign!r} is a guess. Give --encoding, such as cp1252."
        )
    for name in sorted(reading.known.names.keys() & set(names)):
        stored = reading.known.names[name]
        remedy = (
            f' If it is another security, give it [markets."{name}"] in the settings.' if " " in name else ""
        )
        reading.note(f"{name} is filed under {stored}, with the rest of its history.{remedy}")
    return _checked(records, [reading.known.names.get(name, name) for name in names], which)


def currencies(records: Records, reading: SheetReading) -> NDArray[np.object_]:
    if "currency" in records:
        texts, which = records.distinct("currency")
        return _checked(
            records, [text.upper() if re.fullmatch("[A-Za-z]{3}", text) else "" for text in texts], which
        )
    named = _CURRENCIES.intersection(_words(reading.source))
    currency = reading.settings.ingest.currency or reading.layout.currency
    if len(named) == 1:
        currency = next(iter(named))
    if currency is None:
        raise reading.error(
            "these look like interest rates, but of no stated currency. Give --currency, such as USD."
        )
    reading.note(f"The rates are taken to be in {currency}.")
    return np.full(len(records), currency, object)


def _checked(records: Records, names: list[str], which: NDArray[np.int64]) -> NDArray[np.object_]:
    usable = np.array([is_usable_name(name) for name in names], bool)
    records.set_aside(~usable[which], Reason.unreadable_underlying)
    return np.where(usable, np.array(names, object), "")[which]


def _refuse_several_securities(records: Records, reading: SheetReading) -> None:
    reading.security_ids.update(filter(str.isdigit, records.distinct("security_id")[0]))
    if len(reading.security_ids) > 1:
        raise reading.error("it holds several securities and names none. Export it with their tickers.")


def _with_exchanges(records: Records, roots: pa.Array) -> pa.Array:
    """The root in `MRK GY 03/21/25 C140 Equity` is of MRK GY."""
    symbols = pc.ascii_upper(records.text("symbol"))
    listed = pc.struct_field(pc.extract_regex(symbols, r"^(?P<share>\S+ [A-Z]{2}) .* EQUITY$"), "share")
    return pc.coalesce(listed, roots)


def _of_root(root: str, reading: SheetReading) -> str:
    """A root such as XYZW belongs to the underlying XYZ of the flag, BRKB to BRK.B, and AAPL7 to AAPL."""
    name = canonical_name(root)
    if name in BUILT_IN or not name:
        return name
    reading.unstated.add("underlying")
    flag = canonical_name(reading.settings.underlying or "")
    own = option_root(without_exchange(flag) or flag)
    return (
        flag
        if flag and own in (name[:-1], option_root(name))
        else canonical_name(re.sub(r"(?<=[A-Z])\d$", "", name))
    )


def _unstated_underlying(reading: SheetReading) -> str:
    """A built-in underlying in the file's name outranks another one in the flag, which serves all inputs."""
    reading.unstated.add("underlying")
    flag = canonical_name(reading.settings.underlying or "")
    named = _in_file_name(reading.source)
    if reading.layout.kind != "prices":
        named -= _ALSO_PLAIN_WORDS
    elif (other := _other_series(reading.source, named)) and flag not in named:
        if not flag or flag in BUILT_IN:
            raise reading.error(
                f"with {other!r} in its name it is probably not of a built-in underlying, and its content names "
                "none. Ingest it alone with its own --underlying, or rename it."
            )
        return flag
    if len(named) > 1 and named & VOL_INDICES and flag not in VOL_INDICES and reading.layout.kind == "prices":
        raise reading.error(
            f"its name mentions {' and '.join(sorted(named))}, and its content names no underlying. "
            "Rename the file after the one whose prices it holds."
        )
    if len(named) == 1 and (not flag or flag in BUILT_IN or named <= VOL_INDICES):
        name = named.pop()
        if name != flag:
            reading.note(f"The underlying, {name}, is taken from the file's name.")
        return name
    if not flag:
        raise reading.error(
            "the file does not say which underlying it is of. Give --underlying, such as SPX."
        )
    return flag


def _other_series(source: str, named: set[str]) -> str | None:
    """What shows a file's name to be that of a built-in underlying's relative, or of a ticker such as ^IRX."""
    if named:
        found = _RELATIVE.search(" ".join(_words(source)))
    else:
        found = re.match(r"(\^|%5E)[A-Z0-9]+", file_name(source).upper())
    return found[0] if found else None


def _in_file_name(source: str) -> set[str]:
    """The built-in underlyings that one or several words in a row name, the longest match first."""
    words, found, start = _words(source), set(), 0
    while start < len(words):
        spans = ((end, canonical_name("".join(words[start:end]))) for end in range(start + 3, start, -1))
        end, name = next(((end, name) for end, name in spans if name in BUILT_IN), (start + 1, ""))
        if not name and (undated := canonical_name(re.sub(r"\d{4,}$", "", words[start]))) in BUILT_IN:
            name = undated
        found.add(name)
        start = end
    return found - {""}


def _words(source: str) -> list[str]:
    return re.findall(r"[A-Z0-9&]+", file_name(source).upper().replace("%5E", " "))
