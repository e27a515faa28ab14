"""JSON and JSON Lines: the records become rows, and the values around them `key, value` title rows."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.ingest import limits
from pipeline.ingest.formats.sheet import Rows, Sheet, cell_text
from pipeline.ingest.formats.text import open_text, recode

Record = dict[str, Any]

# Not a bare bracket: OptionsDX's headers are in brackets too.
_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{])')
_QUALIFIER = re.compile(r"underlying.*|call|put|ce|pe", re.I)
_SPACE = re.compile(r"\s*")


def is_json(path: Path) -> bool:
    with open_text(path) as file:
        return bool(_START.match(file.read(1000)))


def json_sheet(path: Path, source: str, encoding: str | None) -> Sheet:
    if path.stat().st_size > limits.WHOLE_FILE_BYTES:
        raise InputError(
            f"{source}: past the limit of {limits.WHOLE_FILE_BYTES:,} bytes of JSON. Split it, or use CSV."
        )
    with open_text(path) as file:
        text, guessed = recode(file.read(), encoding)
    facts: Record = {}
    try:
        records = list(_records(_document(text), facts, {}, 1))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: the JSON is damaged or cut short "
            f"({error.msg}). Download it again."
        ) from None
    except RecursionError:
        raise InputError(
            f"{source}: nested deeper than the limit of {limits.JSON_DEPTH} levels. Give a list of records."
        ) from None
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > limits.COLUMNS or len(names) * len(records) > 10 * limits.SHEET_CELLS:
        raise InputError(
            f"{source}: its records have {len(names):,} different keys. Give records of one kind."
        )
    titles = [*list(facts.items())[: limits.TITLE_ROWS - 1], names]
    rows = [*titles, *([record.get(name) for name in names] for record in records)]
    lines = [*[0] * len(titles), *range(1, len(records) + 1)]
    block = Rows.of([list(map(cell_text, row)) for row in rows], lines)
    return Sheet(source, iter([replace(block, guessed_encoding=guessed)]))


def _document(text: str) -> Any:
    """The one value in `text`, or a list of those that follow each other."""
    decoder, values, position = json.JSONDecoder(parse_int=str), [], 0
    while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        value, position = decoder.raw_decode(text, position)
        values.append(value)
    return values[0] if len(values) == 1 else values


def _records(node: Any, facts: Record, inherited: Record, depth: int) -> Iterator[Record]:
    """The innermost records under `node`. Those inside other records inherit their values."""
    if depth > limits.JSON_DEPTH:
        raise RecursionError
    if isinstance(node, list):
        if node and all(isinstance(row, list) and not any(map(_is_nested, row)) for row in node):
            node = [dict(zip(map(cell_text, node[0]), row, strict=False)) for row in node[1:]]
        for item in filter(_is_nested, node):
            if isinstance(item, dict) and not _holds_records(item, depth):
                yield inherited | _flattened(item)
            else:
                outer = _scalars(item) if isinstance(item, dict) else {}
                yield from _records(item, {}, inherited | outer, depth + 1)
    elif (table := _pandas_table(node)) is not None:
        facts |= _scalars(node)
        yield from (inherited | record for record in table)
    else:
        facts |= _scalars(node)
        quote = _yahoo_quote(node)
        inherited = inherited | quote
        for key, child in node.items():
            if _is_nested(child) and key != "schema" and not (quote and key == "quote"):
                side = {"right": key[:-1]} if key.lower() in ("calls", "puts") else {}
                yield from _records(child, facts, inherited | side, depth + 1)


def _yahoo_quote(node: Record) -> Record:
    """What Yahoo says of the underlying, in an object beside its options."""
    quote = _flattened(node["quote"]) if isinstance(node.get("quote"), dict) else {}
    kept: Record = {
        name: quote[name] for name in ("regularMarketPrice", "regularMarketTime") if name in quote
    }
    return kept | {"underlyingSymbol": quote["symbol"]} if kept and "symbol" in quote else kept


def _pandas_table(node: Record) -> list[Record] | None:
    """The rows of a table that is written as `columns` and `data`, column by column, or by its index."""
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        names = list(map(cell_text, node["columns"]))
        rows = [dict(zip(names, row, strict=False)) for row in node["data"] if isinstance(row, list)]
        index = node["index"] if isinstance(node.get("index"), list) else []
        return [{"index": key} | row for key, row in zip(index, rows, strict=False)] or rows
    parts = {key: child for key, child in node.items() if _is_nested(child)}
    flat = [
        not any(map(_is_nested, part.values() if isinstance(part, dict) else part)) for part in parts.values()
    ]
    if len(parts) < 2 or not all(flat) or len({(type(part), len(part)) for part in parts.values()}) > 1:
        return None
    first = next(iter(parts.values()))
    if isinstance(first, list):
        return [dict(zip(parts, row, strict=True)) for row in zip(*parts.values(), strict=True)]
    if all(key[:1].isdigit() and not key[-1].isalpha() for key in parts):
        return [{"index": key} | part for key, part in parts.items()]
    return [{"index": key} | {name: part.get(key) for name, part in parts.items()} for key in first]


def _holds_records(node: Record, depth: int) -> bool:
    if depth > limits.JSON_DEPTH:
        raise RecursionError
    return any(
        _holds_records(child, depth + 1) if isinstance(child, dict) else any(map(_is_nested, child))
        for child in filter(_is_nested, node.values())
    )


def _flattened(record: Record) -> Record:
    """Inner objects' values under their own keys, or after the object's where that is taken or qualifies them."""
    flat = _scalars(record)
    for key, child in record.items():
        if isinstance(child, dict) and "raw" in child and child.keys() <= {"raw", "fmt", "longFmt"}:
            flat[key] = child["raw"]  # Yahoo's value, with how to print it
        elif isinstance(child, dict):
            for name, value in _flattened(child).items():
                flat[f"{key} {name}" if name in flat or _QUALIFIER.fullmatch(key) else name] = value
    return flat


def _scalars(node: Mapping[str, Any]) -> Record:
    return {key: value for key, value in node.items() if not _is_nested(value)}


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)
