"""Finding a table's header under its title rows, and the layout that it belongs to."""

from collections.abc import Mapping

from pipeline.errors import InputError
from pipeline.ingest import limits
from pipeline.ingest.columns import Header, HeaderError, plain
from pipeline.ingest.formats.sheet import Rows
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.layouts.chains import ROLES
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.usual_names import KNOWN_NAMES, USUAL_NAMES


class UnrecognisedError(InputError):
    """No row of the sheet is the header of a known layout."""


def detect(source: str, rows: Rows, mapping: Mapping[str, str]) -> tuple[Header, Layout]:
    if not len(rows):
        raise UnrecognisedError(f"{source}: the file is empty. Download or export it again.")
    if (widest := rows.filled[: limits.TITLE_ROWS].max()) > limits.COLUMNS:
        raise InputError(
            f"{source}: {widest:,} columns are past the limit of {limits.COLUMNS:,}. Split the table."
        )
    headers: list[Header] = []
    for index, line in enumerate(rows.lines[: limits.TITLE_ROWS + 1]):
        titles = [title.labels for title in headers]
        header = Header(rows.row(index), titles, rows[index + 1 :], mapping, source)
        headers.append(header)
        if len(header.labels) < 2 or not any(
            each.isalpha() or each == "%" for each in "".join(header.labels)
        ):
            continue
        if not line and len(header.below) and not header.below.lines[0]:  # a value beside JSON's records
            continue
        try:
            layout = _first_layout(header)
        except HeaderError as error:
            raise InputError(f"{source}, line {line}: {error}") from None
        if layout and not header.is_data():
            _refuse_repeated_parts(f"{source}, line {line}", header, layout)
            return header, layout
    raise UnrecognisedError(_what_is_missing(source, headers))


def _first_layout(header: Header) -> Layout | None:
    """A repeated name that stops one layout may be just what another expects."""
    objection = None
    for recognise in (layout for kind in KINDS.values() for layout in kind.layouts):
        try:
            if layout := recognise(header):
                return layout
        except HeaderError as error:
            objection = objection or error
    if objection:
        raise objection
    return None


def _refuse_repeated_parts(place: str, header: Header, layout: Layout) -> None:
    """Such as a bid and an ask vol for one point of a grid, of which either could be meant."""
    role = {"vol_grid": "implied_vol", "rates": "rate"}.get(layout.kind)
    seen: dict[tuple, int] = {}
    for part in layout.parts if role else ():
        point = tuple(sorted((key, str(value)) for key, value in part.items() if key != role))
        column = int(part[str(role)])
        if (other := seen.setdefault(point, column)) != column:
            raise InputError(
                f"{place}: columns {other + 1} and {column + 1} ({header.label(column)!r}) give the same point. "
                "Remove one."
            )


def _what_is_missing(source: str, headers: list[Header]) -> str:
    header = max(headers, key=lambda each: len(KNOWN_NAMES.intersection(each.names)))
    if not len(header.below) and len(KNOWN_NAMES.intersection(header.names)) > 1:
        return f"{source}: there is a header but no rows. Download or export the file again."
    mapped = {role for role, label in header.mapping.items() if plain(label) in header.names}
    roles = mapped | {role for role in ROLES if set(USUAL_NAMES[role]) & set(header.names)}
    missing = [role for role in ("expiry", "strike", "right", "bid", "ask") if role not in roles]
    if 0 < len(missing) < 4:
        cause = f"it looks like an option chain with no column for {' or '.join(missing)}"
    else:
        cause = (
            "no header names the columns of an option chain (expiry, strike, right, bid, ask), a vol grid "
            "(tenor, moneyness, implied_vol), prices (date, close), rates (date, tenor, rate), corporate events "
            "(date, event, amount), index weights (date, index, member, weight) or positions (book, symbol, quantity)"
        )
    shown = ", ".join(repr(label[:30]) for label in header.labels[:20])
    return (
        f"{source}: the layout is not recognised: {cause}. Its columns read {shown}. "
        'Name them under [ingest.columns] in the settings, such as strike = "K".'
    )
