"""What each day's options price for the events ahead, and the smiles without them."""

from pipeline.tables.schema import DATE, HistoryTable, day, flag, number, text

EVENT_COLUMNS = (
    DATE,
    day("event_date", "The calendar's date; for an inferred event, the best guess"),
    text("event", "Its name in the calendar, or inferred"),
    flag("inferred", "Whether it was proposed from a step in the term structure"),
    day("earliest_date", "The first trading day whose return can hold the move, as known on `date`"),
    day("latest_date", "The last; the same for an event of the calendar"),
    number("implied_move", "decimal", "Standard deviation of the event day's log return"),
    number("implied_move_low", "decimal", "Its 95% range, from spreads and the doubt in an ordinary day"),
    number("implied_move_high", "decimal", "The other end"),
    number("expected_absolute_move", "decimal", "The mean size of that move, about 0.8 of it"),
    number(
        "diffusive_vol", "annual decimal", "Vol of the ordinary days around it, per year of variance time"
    ),
    text("note", "Why the figures are null, if they are"),
)

IMPLIED_EVENTS = HistoryTable(
    "implied_events",
    "The events on each day's clock, with nothing from a later day. A run's `events` adds what came of them.",
    key=("date", "event_date"),
    columns=(
        *EVENT_COLUMNS,
        number("excess_variance", "total variance", "What it adds to each later expiry, at the money"),
        number("maturity", "years", "ACT/365 to where the clock has it"),
        number("expiry_maturity", "years", "ACT/365 to the first expiry after it"),
    ),
    period="decade",
)

ORDINARY_SMILES = HistoryTable(
    "ordinary_smiles",
    "The rows of `smiles` whose tenor holds a priced event, with the event taken out.",
    key=("date", "tenor"),
    columns=(
        DATE,
        text("tenor", "Tenor, such as 1M"),
        number("atm_vol", "annual decimal", "Vol at the forward, ACT/365"),
        number("skew", "vol per log-moneyness", "As in `smiles`"),
        number("convexity", "vol^2 per log-moneyness^2", "As in `smiles`"),
    ),
    period="decade",
)

TABLES = (IMPLIED_EVENTS, ORDINARY_SMILES)
