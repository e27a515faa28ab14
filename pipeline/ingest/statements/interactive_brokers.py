"""The open positions in Interactive Brokers' activity statement, and in a Flex query as CSV."""

from collections.abc import Iterator

from pipeline.errors import InputError
from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.columns import plain
from pipeline.ingest.statements.listed import ListedPosition, NumberedRows

_OPEN_POSITIONS = ("openpositions", "longopenpositions", "shortopenpositions")
_FLEX_NAMES = {"clientaccountid", "currencyprimary", "levelofdetail", "conid", "markprice", "costbasisprice"}
_FLEX_FRAMES = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF", "MSG")
_OF_POSITIONS = {
    "markprice",
    "positionvalue",
    "costbasisprice",
    "costbasismoney",
    "openprice",
    "percentofnav",
}
# Other sections have quantities too.
_OF_EVENTS = {
    "tradeprice",
    "tradedate",
    "tradeid",
    "buysell",
    "datetime",
    "exdate",
    "type",
    "transactiontype",
}


def is_activity(top: list[list[str]]) -> bool:
    """Each of its rows starts with its section, and says whether it is a header, data or a total."""
    headers = (plain(cells[0]) for cells in top if len(cells) > 2 and plain(cells[1]) == "header")
    return not {"statement", *_OPEN_POSITIONS}.isdisjoint(headers)


def activity(rows: NumberedRows, source: str) -> Iterator[ListedPosition]:
    headers: dict[str, list[str]] = {}
    facts: dict[str, str] = {}
    described: dict[str, dict[str, str]] = {}
    held = []
    for line, (title, *cells) in rows:
        section, kind = plain(title), plain("".join(cells[:1]))
        if kind == "header":
            headers[section] = [plain(cell) for cell in cells[1:]]
        elif kind == "data":
            row = dict(zip(headers.get(section, ()), cells[1:], strict=False))
            if section in ("statement", "accountinformation") and len(cells) > 2:
                facts[plain(cells[1])] = ", ".join(cells[2:])
            elif section == "financialinstrumentinformation" and "expiry" in row:
                described[row.get("description", "")] = described[row.get("symbol", "")] = row
            elif section in _OPEN_POSITIONS and plain(row.get("datadiscriminator", "")) != "lot":
                held.append((line, row, facts.get("account", "").partition(" (")[0]))
    if not held:
        raise _no_positions(source, "statement")
    end = parse_moment(facts.get("period", "").rpartition(" - ")[2], "mdy")
    for line, row, account in held:
        terms = described.get(row.get("symbol", ""), {})
        is_future = plain(row.get("assetcategory", "")) == "futures"
        yield ListedPosition(
            line,
            end.date().isoformat() if end else "",
            row.get("account") or account,
            # The contract's own symbol has the root that tells how it settles.
            terms.get("symbol", "").partition(",")[0] or row.get("symbol", ""),
            row.get("quantity", ""),
            row.get("assetcategory", ""),
            expiry=terms.get("expiry", "") if is_future else "",
            multiplier=row.get("mult") or row.get("multiplier", ""),
            trade_price=row.get("costprice", ""),
            currency=row.get("currency", ""),
        )


def is_flex(top: list[list[str]]) -> bool:
    names = [set(map(plain, cells)) for cells in top]
    return top[0][0] == "BOF" or any(
        "clientaccountid" in each or len(each & _FLEX_NAMES) > 2 for each in names
    )


def flex(rows: NumberedRows, source: str) -> Iterator[ListedPosition]:
    """The user picks its sections and their columns, and whether each row starts with its section's code."""
    names: list[str] = []
    held = []
    account = date = ""
    for line, cells in rows:
        if cells[0] in _FLEX_FRAMES:
            account = cells[1] if cells[0] in ("BOF", "BOA") and len(cells) > 1 else account
            date = cells[5] if cells[0] == "BOF" and len(cells) > 5 else date  # the end of the period
        elif cells[0] == "HEADER" or set(map(plain, cells)) & {*_FLEX_NAMES, "assetclass", "symbol"}:
            names = [plain(cell) for cell in cells]
        elif _is_of_positions(set(names)) and plain(cells[0]) != "total":
            held.append((line, dict(zip(names, cells, strict=False)), account))
    if not held:
        raise _no_positions(source, "Flex query")
    details = [row.get("levelofdetail", "").upper() for _, row, _ in held]
    for (line, row, account), detail in zip(held, details, strict=True):
        if detail != "LOT" or "SUMMARY" not in details:  # lots repeat their summary
            day, expiry = (_flex_day(text) for text in (row.get("reportdate") or date, row.get("expiry", "")))
            yield ListedPosition(
                line,
                day,
                row.get("clientaccountid") or row.get("accountalias") or account,
                row.get("symbol") or row.get("description", ""),
                row.get("quantity") or row.get("position", ""),
                row.get("assetclass", ""),
                row.get("underlyingsymbol", ""),
                expiry,
                row.get("strike", ""),
                row.get("putcall", ""),
                row.get("side", ""),
                row.get("multiplier", ""),
                row.get("openprice") or row.get("costbasisprice", ""),
                row.get("currencyprimary", ""),
            )


def _is_of_positions(names: set[str]) -> bool:
    return bool(names & {"quantity", "position"}) and bool(names & _OF_POSITIONS or not names & _OF_EVENTS)


def _flex_day(text: str) -> str:
    """The user picks the format too. One that leaves day and month open is settled as in any file."""
    return moment.date().isoformat() if (moment := parse_moment(text)) else text


def _no_positions(source: str, what: str) -> InputError:
    return InputError(
        f"{source}: this Interactive Brokers {what} lists no open positions. Export it with the section Open "
        "Positions. If the account holds nothing, give a file with its date, its name and a quantity of 0."
    )
