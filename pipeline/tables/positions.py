"""What a desk holds, as ingested."""

from pipeline.tables.inputs import SOURCE
from pipeline.tables.schema import UNDERLYING, HistoryTable, day, flag, number, text

OPTION, SHARE, FUTURE, VARIANCE_SWAP = "option", "share", "future", "variance_swap"
# Rows that are kept although nothing can be made of them, so that no book passes for complete without them.
UNREADABLE, UNSUPPORTED = "unreadable", "unsupported"

BOOK = text("book", "Name of the book or account")

# What tells one position of a book from another.
TERMS = (
    UNDERLYING,
    text(
        "root", "Root of the contract, such as SPXW or ES; the symbol or line of a row that is not understood"
    ),
    day("expiry", "Expiry date as listed; null for shares"),
    number("strike", "index points", "Strike; a variance swap's is a vol, as an annual decimal"),
    text("right", "C for a call, P for a put; null for what is no option"),
    text("instrument", "option, share, future or variance_swap; else unsupported or unreadable"),
    day("start_date", "Day of a variance swap's first fixing"),
    number("multiplier", "", "Units of the underlying in one contract"),
    flag("american", "Whether the option can be exercised early"),
    text("currency", "Currency of the contract"),
)

POSITIONS = HistoryTable(
    "positions",
    "Each book's holdings at the end of a day, which stand until a later day's. Null is what the file does not say.",
    key=("date", *(column.name for column in TERMS)),
    columns=(
        day(
            "date",
            "Day of the holdings. A row with a quantity of zero and no instrument says that there are none",
        ),
        *TERMS,
        number(
            "quantity",
            "contracts",
            "Negative if short; a variance swap's is its vega notional for a vol point",
        ),
        number(
            "trade_price",
            "index points",
            "Average price at which it was opened; for none left, the closing price",
        ),
        text("problem", "Why the row is unreadable or unsupported"),
        SOURCE,
    ),
    period="month",
    partition=BOOK,
    provenance=("source",),
)
