"""Events and cash dividends, priced and past."""

from pipeline.tables.events import EVENT_COLUMNS
from pipeline.tables.schema import Table, day, flag, number, text, whole

_UNDERLYING = text("underlying", "Name of the underlying")

EVENTS = Table(
    "events",
    "The move that each day's options priced for each event ahead, and the move that came.",
    key=("underlying", "date", "event_date"),
    columns=(
        _UNDERLYING,
        *EVENT_COLUMNS,
        day("move_date", "The trading day whose return holds the move; null while that is not known"),
        number(
            "realised_move", "decimal", "That day's log return, with any dividend; null until it is known"
        ),
    ),
)

EVENT_VERDICTS = Table(
    "event_verdicts",
    "Past events of one name, each at the move that was priced on its eve.",
    key=("underlying", "event"),
    columns=(
        _UNDERLYING,
        text("event", "Their name in the calendar, or inferred"),
        day("date", "The day that the last of them moved"),
        whole("events", "", "How many have both moves"),
        number("implied_move", "decimal", "Root mean square of the implied moves"),
        number("realised_move", "decimal", "Root mean square of the realised moves"),
        number("ratio", "ratio", "Realised over implied; 1 is fair"),
        number("ratio_low", "ratio", "Its interval at `break_even.confidence`; null with under 3 events"),
        number("ratio_high", "ratio", "The other end"),
        text("verdict", "rich if the interval is below 1, cheap if above, else undecided"),
    ),
)

DIVIDENDS = Table(
    "dividends",
    "The cash dividends that were added back to returns, and those in the newest day's forward.",
    key=("underlying", "date"),
    columns=(
        _UNDERLYING,
        day("date", "The ex-date; an estimate if it is inferred and ahead"),
        number("amount", "cash", "For one share"),
        number("share", "decimal", "The amount over the price without it"),
        flag("inferred", "Whether it was read from the options, and not declared"),
        flag("ahead", "Whether it is still to come"),
    ),
)

TABLES = (EVENTS, EVENT_VERDICTS, DIVIDENDS)
