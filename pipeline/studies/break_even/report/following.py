"""What following the verdicts would have earned."""

from compute.time import tenor_years
from pipeline.report import words
from pipeline.report.parts import Listing, Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import JUDGED, VEGA
from pipeline.studies.break_even.answers import Row, skill

_ORDER = [each.name for each in JUDGED]
_LABELS = {each.name: each.label for each in JUDGED}
_METHOD = (
    "Each day's verdict is held over the next night: short when rich, long when cheap, and otherwise flat. It is out "
    f"of sample and after costs, for {VEGA:,} of vega. Even with no skill, about one row in twenty will seem to pay "
    "or to lose."
)


def section(underlying: Underlying) -> Section | None:
    records = underlying.rows("track_record").query("days > 0")
    if records.empty:
        return None
    latest = underlying.lead_history(underlying.tenors[0]).iloc[-1]
    leading = _in_order(where(records, tenor=latest["tenor"], window=latest["window"]).to_dict("records"))
    header = [
        "Tenor",
        "Window",
        "Measure",
        "Record",
        "Nights",
        "Short",
        "Long",
        "Before costs",
        "After costs",
    ]
    header += [underlying.interval_name, "Always short, after costs"]
    rows = [_cells(record) for record in _in_order(records.to_dict("records"))]
    return Section(
        "Track record", _lead(leading), _METHOD, listings=[Listing("Following each verdict", header, rows, 4)]
    )


def _in_order(records: list[Row]) -> list[Row]:
    return sorted(
        records, key=lambda row: (tenor_years(row["tenor"]), row["window"], _ORDER.index(row["measure"]))
    )


def _lead(records: list[Row]) -> str:
    if not records:
        return "The verdicts on the cards are too new to have a record."
    clauses = {
        "earned": "paid beyond chance in {}",
        "lost": "lost beyond chance in {}",
        "none": "showed no skill in {}",
        "": "took a side too seldom to tell in {}",
    }
    alike: dict[str, list[str]] = {kind: [] for kind in clauses}
    for record in records:
        alike.get(record["skill"], alike[""]).append(_LABELS[record["measure"]])
    found = "; ".join(clauses[kind].format(words.joined(names)) for kind, names in alike.items() if names)
    return f"Following the {records[0]['tenor']} verdicts of {records[0]['window']} days {found}."


def _cells(record: Row) -> list[str]:
    def money(column: str) -> str:
        return words.fixed(VEGA * record[column], 0, signed=True)

    return [
        record["tenor"],
        words.count(record["window"], "day"),
        _LABELS[record["measure"]],
        skill(record),
        *(words.fixed(record[column], 0) for column in ("days", "days_short", "days_long")),
        money("gross_pnl"),
        money("pnl"),
        words.MISSING if money("pnl_low") == words.MISSING else f"{money('pnl_low')} to {money('pnl_high')}",
        money("always_short_pnl"),
    ]
