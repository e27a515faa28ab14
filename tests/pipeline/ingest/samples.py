"""Small files with invented numbers, and a desk that ingests them."""

import csv
import datetime as dt
import io
from dataclasses import dataclass
from pathlib import Path

import openpyxl

from pipeline.ingest import ingest
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX, QUOTES, RATES, REJECTS, VOL_GRID
from pipeline.tables.quality import QUALITY

FIXTURES = Path(__file__).parents[2] / "fixtures"
CASES = FIXTURES / "cases"
CHAIN_HEADER = ["underlying", "quote_date", "expiration", "strike", "type", "bid", "ask", "volume", "spot"]
DAY, EXPIRY = dt.date(2021, 3, 15), dt.date(2021, 4, 16)


def chain(day=DAY, expiry=EXPIRY, rights="CP", strikes=(2500.0, 3900.0, 4000.0), shift=0.0, spot=3951.25):
    """A header and typed rows."""
    rows = [CHAIN_HEADER]
    for strike in strikes:
        for right in rights:
            bid = max(0.0, (3950 - strike) * (1 if right == "C" else -1)) + 21.125 + shift
            rows.append(["SPX", day, expiry, strike, right, bid, bid + 1.5, 1200, spot])
    return rows


def prices(days=(15, 16, 17, 18, 19), level=3950.0):
    rows = [
        [dt.date(2021, 3, day), *(level + day + step for step in (0.5, 9.25, -7.5, 2.75))] for day in days
    ]
    return [["Date", "Open", "High", "Low", "Close"], *rows]


def grid(days=(15, 16)):
    points = [(tenor, level) for tenor in ("1M", "1Y") for level in (90, 100, 110)]
    rows = [
        [dt.date(2021, 3, day), 3950.5, *(40.25 - level / 5 + day / 4 for _, level in points)] for day in days
    ]
    return [["Date", "Spot", *(f"{tenor} {level}%" for tenor, level in points)], *rows]


def as_text(rows, separator=",", number=str, date=str, **dialect):
    spell = {float: number, int: number, dt.date: date}
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, **{"lineterminator": "\n", **dialect})
    writer.writerows([spell.get(type(cell), str)(cell) for cell in row] for row in rows)
    return text.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@dataclass(frozen=True)
class Desk:
    folder: Path
    store_name: str = "store"

    @property
    def store(self):
        return Store.at(str(self.folder / self.store_name))

    def write(self, name, content):
        path = self.folder / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        content = as_text(content) if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def ingest(self, *inputs, dry_run=False, **settings):
        return ingest(Context(self.store, Settings(**settings)), inputs, dry_run)

    def take(self, content, name="data.csv", **settings):
        """The report on one file with this content."""
        (report,) = self.ingest(self.write(name, content), **settings).files
        return report

    def rows(self, table=QUOTES, name="SPX"):
        return self.store.history.read(table, name).drop_columns("source").to_pylist()

    def cells(self, *columns, table=QUOTES, name="SPX"):
        rows = self.store.history.read(table, name).to_pylist()
        return [
            tuple(row[column] for column in columns) if len(columns) > 1 else row[columns[0]] for row in rows
        ]

    def rejects(self, name="SPX"):
        return self.cells("line", "reason", table=REJECTS, name=name)

    def findings(self, name="SPX"):
        return dict(self.cells("code", "count", table=QUALITY, name=name))

    def stored_bytes(self):
        root = self.folder / self.store_name
        return {str(path.relative_to(root)): path.read_bytes() for path in root.rglob("*") if path.is_file()}

    def stored_row_count(self):
        history = self.store.history
        tables = (QUOTES, VOL_GRID, INDEX, RATES)
        return sum(
            history.read(table, name).num_rows for table in tables for name in history.partitions(table)
        )
