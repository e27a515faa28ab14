"""Market data as ingested."""

from pipeline.tables.schema import DATE, HistoryTable, day, flag, number, text, whole

SOURCE = text("source", "The file that the row came from")

QUOTES = HistoryTable(
    "quotes",
    "Option quotes, one snapshot a day.",
    key=("date", "root", "expiry", "strike", "right"),
    columns=(
        DATE,
        text("root", "Option root, such as SPX or SPXW; the underlying's name where the file has none"),
        day("expiry", "Expiry date as listed"),
        number("strike", "index points", "Strike"),
        text("right", "C for a call, P for a put"),
        number("bid", "index points", "Best bid"),
        number("ask", "index points", "Best ask"),
        number("last", "index points", "Last traded or closing price"),
        whole("volume", "contracts", "Volume traded on the day"),
        whole("open_interest", "contracts", "Open interest"),
        number("spot", "index points", "The underlying's level as the file gives it"),
        number(
            "quote_hour", "hours", "Exchange-local time of the snapshot, 15.75 for 15:45; null for the close"
        ),
        flag("american", "Whether the option can be exercised early"),
        SOURCE,
    ),
    period="month",
    provenance=("source",),
)

# Not columns of `quotes`, since DuckDB and Polars refuse a table whose older files lack some.
VENDOR_FIGURES = HistoryTable(
    "vendor_figures",
    "What a chain's file says beside a quote, for the quotes that have either figure. Used only for checks.",
    key=QUOTES.key,
    columns=(
        *QUOTES.columns[: len(QUOTES.key)],
        number("vendor_vol", "annual decimal", "The file's own implied vol"),
        day("last_trade_date", "Day of the contract's latest trade"),
    ),
    period="month",
)

VOL_GRID = HistoryTable(
    "vol_grid",
    "Implied vols given at fixed tenors and strikes.",
    key=("date", "tenor", "moneyness"),
    columns=(
        DATE,
        text("tenor", "Tenor, such as 1M or 2Y"),
        number("moneyness", "of spot", "Strike over spot; spot is taken as the forward"),
        number("implied_vol", "annual decimal", "Implied vol"),
        number("spot", "index points", "The underlying's level at the same snapshot"),
        SOURCE,
    ),
    provenance=("source",),
)

INDEX = HistoryTable(
    "index",
    "Daily prices of the underlying.",
    key=("date",),
    columns=(
        DATE,
        number("open", "index points", "First price of the day"),
        number("high", "index points", "Highest price of the day"),
        number("low", "index points", "Lowest price of the day"),
        number("close", "index points", "Closing price"),
        SOURCE,
    ),
    period="decade",
    provenance=("source",),
)

RATES = HistoryTable(
    "rates",
    "Interest rate curves.",
    key=("date", "maturity"),
    columns=(
        DATE,
        number("maturity", "years", "Term of the rate"),
        number("rate", "annual decimal", "Continuously compounded rate"),
        SOURCE,
    ),
    period="decade",
    partition=text("currency", "Currency of the curve"),
    provenance=("source",),
)

CORPORATE_EVENTS = HistoryTable(
    "corporate_events",
    "Earnings, dividends, splits and other events, past and announced.",
    key=("date", "event"),
    columns=(
        day("date", "Day of the event, the ex-date of a dividend or split; it may be ahead, or a closed day"),
        text("event", "earnings, dividend, split or any other name, in lower case"),
        number(
            "amount", "cash or shares", "A dividend's cash a share as paid; a split's new shares for one old"
        ),
        text("time", "before_open or after_close; null if in the session or not known"),
        SOURCE,
    ),
    period="decade",
    provenance=("source",),
)

INDEX_WEIGHTS = HistoryTable(
    "index_weights",
    "The members of an index, filed under the index. A date's weights stand until the next date.",
    key=("date", "member"),
    columns=(
        day("date", "Day from whose close the weights hold; it may be a closed day"),
        text("member", "Ticker of the member"),
        number(
            "weight",
            "share",
            "Its share of the index; a date's weights add up to less than 1 if some are left out",
        ),
        SOURCE,
    ),
    provenance=("source",),
)

REJECTS = HistoryTable(
    "rejects",
    "Rows of input files that were set aside. Those of rate files are filed under their currency.",
    key=("date", "source", "line", "reason", "content"),
    columns=(
        day("date", "The row's date; that of a row near it where it has none"),
        SOURCE,
        whole("line", "", "Line, sheet row or record in the file; null for a row that had been stored"),
        text("reason", "Short name of the reason, which `quality` explains"),
        text("content", "The row's cells"),
        whole("rows", "rows", "1, or the size of a whole snapshot that starts at this line"),
    ),
)

TABLES = (QUOTES, VENDOR_FIGURES, VOL_GRID, INDEX, RATES, CORPORATE_EVENTS, INDEX_WEIGHTS, REJECTS)
