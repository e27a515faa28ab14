"""Each book's totals, and what they lack, for the terminal."""

from collections import Counter
from collections.abc import Iterator

from pipeline.report.blocks import Block, cell
from pipeline.report.summaries import rows_of
from pipeline.store.runs import Run
from pipeline.studies.book.placing import OK
from pipeline.studies.book.tables import BOOK_POSITIONS, BOOK_TOTALS, BOOK_VAR

_FIGURES = {
    "value": "Value",
    "pnl": "Day's P&L",
    "delta": "Delta",
    "vega": "Vega",
    "theta": "Theta",
    "carry": "Carry",
    "var": "VaR",
    "stress_loss": "Stress loss",
}


def blocks(run: Run) -> Iterator[Block]:
    rows = [
        (book["book"], book["book_currency"], *(cell(book[name], ",.0f") for name in _FIGURES), _state(book))
        for book in rows_of(run, BOOK_TOTALS.name)
    ]
    positions = run.table(BOOK_POSITIONS.name).select(["book", "status"]).to_pylist()
    faults = Counter((each["book"], each["status"]) for each in positions if each["status"] != OK)
    notes = [
        f"In {book}, {count:,} with the status {status}." for (book, status), count in sorted(faults.items())
    ]
    highest = rows_of(
        run, BOOK_VAR.name, method="historical", level=run.manifest.settings["book"]["levels"][-1]
    )
    notes += [f"The VaR of {each['book']}: {each['detail']}" for each in highest if not each["supported"]]
    yield Block("Books", ("Book", "In", *_FIGURES.values(), "Totals"), rows, notes)


def _state(book: dict[str, object]) -> str:
    return "INCOMPLETE" if not book["complete"] else "complete" if book["pnl_complete"] else "P&L incomplete"
