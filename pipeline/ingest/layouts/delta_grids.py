"""Implied vols at fixed tenors and deltas, long, wide or in between."""

import re
from collections.abc import Iterable
from dataclasses import replace

from pipeline.ingest.cells.deltas import DeltaPoint, cell_delta, take_delta
from pipeline.ingest.cells.terms import take_tenor
from pipeline.ingest.columns import Header, HeaderError, plain
from pipeline.ingest.layouts.grids import first_column, is_tenor, shared_part, split_name
from pipeline.ingest.layouts.layout import Layout, Part

_SPREADS = ("risk_reversal", "butterfly")


def row_per_delta(header: Header) -> Layout | None:
    """As OptionMetrics and IVolatility give their surfaces, often with each point's strike."""
    part = (
        shared_part(header) | header.find(("delta", "implied_vol", "right", "strike")) | _tenor_column(header)
    )
    if header.has("implstrike"):
        part["strike"] = header.names.index("implstrike")
    if not {"delta", "implied_vol"} <= part.keys() or not {"days", "tenor"} & part.keys():
        return None
    if header.find(("bid", "volume", "open_interest")) or (
        "strike" not in part and header.find(("moneyness",))
    ):
        return None
    name = "optionmetrics_surface" if header.has("implstrike") else "vol_grid_by_delta"
    return _grid(header, "ivolatility_surface" if header.has("stockpriceforiv") else name, [part])


def column_per_delta(header: Header) -> Layout | None:
    """A row for each day and tenor. Bare numbers are deltas only if a title or the corner says so."""
    terms = _tenor_column(header) or first_column(header, "tenor", is_tenor)
    if not terms:
        return None
    if header.has("vol95", "vol50", "vol5"):  # ORATS' monies, by call delta
        found = {column: re.fullmatch(r"vol([1-9]\d?)", name) for column, name in enumerate(header.names)}
        points = {column: DeltaPoint(int(each[1]) / 100, "call") for column, each in found.items() if each}
    else:
        said = _says_delta(header, header.labels[0])
        read = (cell_delta(label) if said else take_delta(label)[0] for label in header.labels)
        points = {
            column: point for column, point in enumerate(read) if point and column not in terms.values()
        }
    if not _has_a_wing(points.values()):
        return None
    shared = shared_part(header) | terms
    return _grid(header, "vol_grid_by_delta", [shared | part for part in _parts(points)])


def column_per_tenor(header: Header) -> Layout | None:
    """A row for each day and delta."""
    tenors = {column: label for column, label in enumerate(header.labels) if is_tenor(label)}
    delta = header.find(("delta",)) or first_column(header, "delta", lambda cell: bool(take_delta(cell)[0]))
    if not tenors or not delta or len(set(header.sample(delta["delta"]))) < 2:
        return None
    shared = shared_part(header) | header.find(("right",)) | delta
    parts: list[Part] = [shared | {"tenor": tenor, "implied_vol": column} for column, tenor in tenors.items()]
    return _grid(header, "vol_grid_by_delta", parts)


def column_per_point(header: Header) -> Layout | None:
    """Named such as `1M 25DP`, `3M_PUT_IMP_VOL_25DELTA_DFLT` or `6M 25D RR`, in one row or two."""
    for labels, more in ((header.labels, 0), (_with_next_row(header), 1)):
        smiles: dict[tuple[str, str], dict[int, DeltaPoint]] = {}
        for column, label in enumerate(labels):
            name, label = split_name(label)
            point, rest = take_delta(label)
            if point and (tenor := take_tenor(rest)[0]) and not re.search(r"\d", take_tenor(rest)[1]):
                smiles.setdefault((name, tenor), {})[column] = point
        shared = shared_part(header)
        if (date := header.dates_of_rows()) is not None or more:
            shared["date"] = date or 0
        parts = [
            shared | {"tenor": tenor} | ({"underlying": name} if name else {}) | part
            for (name, tenor), points in smiles.items()
            for part in _parts(points, least=1)
        ]
        named = [point for smile in smiles.values() for point in smile.values()]
        if _has_a_wing(named) and (layout := _grid(header, "vol_grid_by_delta", parts)):
            return replace(layout, more_header_rows=more)
    return None


def _parts(points: dict[int, DeltaPoint], least: int = 2) -> list[Part]:
    """One tenor's vols. A risk reversal and a butterfly give a call's and a put's, with the vol at the money."""
    parts: list[Part] = [
        {"delta": str(point), "implied_vol": column}
        for column, point in points.items()
        if point.quote not in _SPREADS
    ]
    middle = next((column for column, point in points.items() if point.quote == "atm"), None)
    for size in sorted({point.size for point in points.values() if point.quote in _SPREADS}):
        spreads: Part = {
            p.quote: column for column, p in points.items() if p.size == size and p.quote in _SPREADS
        }
        if len(parts) > 1 and any(p.size == size and p.quote not in _SPREADS for p in points.values()):
            continue  # worked out from vols that the file has too
        if middle is None or len(spreads) < len(_SPREADS):
            raise HeaderError(
                f"a {100 * size:g}-delta vol needs the risk reversal, the butterfly and the ATM vol. Add those missing."
            )
        parts += [
            {"delta": str(DeltaPoint(size, side)), "implied_vol": middle, **spreads}
            for side in ("put", "call")
        ]
    return parts if len(parts) >= least else []


def _has_a_wing(points: Iterable[DeltaPoint]) -> bool:
    """Every smile by delta has one, while `90P` and `95 Put` alone are strikes in percent of the spot."""
    return any(point.size < 0.5 for point in points)


def _tenor_column(header: Header) -> dict[str, int]:
    """Of tenors, of days, or of expiries."""
    if found := header.find(("days", "tenor")):
        return found
    return {"tenor": expiry["expiry"]} if (expiry := header.find(("expiry",))) else {}


def _says_delta(header: Header, *labels: str) -> bool:
    return any("delta" in plain(cell) for cell in (*labels, *(cell for row in header.titles for cell in row)))


def _with_next_row(header: Header) -> list[str]:
    """A merged cell has its text in the first column only."""
    second = header.below.row(0) if len(header.below) else []
    above, labels = "", []
    for upper, lower in zip(header.labels + [""] * len(second), second, strict=False):
        above = upper or above
        labels.append(f"{above} {lower}" if take_delta(lower)[0] and is_tenor(above) else "")
    return labels


def _grid(header: Header, name: str, parts: list[Part]) -> Layout | None:
    """`Call delta` or `Put delta`, over the column or in a title, gives the side of bare deltas."""
    if not parts or header.find(("ask",)):
        return None
    column = parts[0]["delta"]
    texts = [header.labels[column if isinstance(column, int) else 0], *map(" ".join, header.titles)]
    sides = {
        side
        for text in texts
        for side in ("call", "put")
        if re.search(f"{side}delta|delta{side}", plain(text))
    }
    stated: Part = {"right": sides.pop()} if len(sides) == 1 else {}
    return Layout(name, "vol_grid", tuple(stated | part for part in parts))
