"""A synthetic index and its members, as rows of a store and as a vendor's files.

fair = SyntheticBasket(BasketEconomy.of(30).with_stochastic_vol(), days=63)
twin = SyntheticBasket(replace(fair.economy, premium=0.15), days=63)

fair.index, fair.members[0]         # each a SyntheticMarket
fair.put(store, VOL_GRID)           # of all of them, and the weights
fair.write(folder, QUOTES, INDEX)   # files for `skewline run`

A run leaves SYNTH out beside other names, so list them all in the `underlyings` setting.
"""

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from compute.synthetic.basket import BasketEconomy
from compute.synthetic.course import Course
from compute.synthetic.economies import BLACK, Economy
from pipeline.conventions.underlyings import SYNTHETIC
from pipeline.store.store import Store
from pipeline.synthetic.market import SyntheticMarket
from pipeline.tables.inputs import INDEX_WEIGHTS
from pipeline.tables.schema import HistoryTable


@dataclass(frozen=True, eq=False)
class _OnCourse(SyntheticMarket):
    given: Course = field(kw_only=True)

    @cached_property
    def course(self) -> Course:
        return self.given


@dataclass(frozen=True, eq=False)
class SyntheticBasket:
    """The index is SYNTH, and its members SYNA, SYNB and so on, by falling weight. None has a rate or a dividend."""

    economy: BasketEconomy
    days: int = 63
    seed: int = 1
    start: dt.date = dt.date(2015, 1, 2)

    @property
    def index(self) -> SyntheticMarket:
        return self.markets[0]

    @property
    def members(self) -> list[SyntheticMarket]:
        return self.markets[1:]

    @cached_property
    def markets(self) -> list[SyntheticMarket]:
        model = SyntheticMarket(BLACK, self.days, self.seed, self.start, rate=0.0, dividend_yield=0.0)
        timetable, curve = model.course.timetable, model.course.curve
        courses = self.economy.courses(timetable, curve, model.spot, np.random.default_rng(self.seed))
        names = [SYNTHETIC, *map(_ticker, range(len(courses) - 1))]
        shared = {name: getattr(model, name) for name in ("days", "seed", "start", "rate", "dividend_yield")}
        return [
            _OnCourse(
                Economy.fair(course.law), market=replace(model.market, name=name), given=course, **shared
            )
            for name, course in zip(names, courses, strict=True)
        ]

    @property
    def weights(self) -> pa.Table:
        """The rows of `index_weights`: one set, on the first day."""
        members = [each.market.name for each in self.members]
        columns = {"date": self.index.dates[0], "member": members, "weight": self.economy.weights}
        return INDEX_WEIGHTS.build(columns | {"source": "synthetic"})

    def put(self, store: Store, *tables: HistoryTable) -> None:
        store.history.replace_all(INDEX_WEIGHTS, SYNTHETIC, self.weights)
        for market in self.markets:
            market.put(store, *tables)

    def write(self, folder: Path, *tables: HistoryTable) -> list[Path]:
        paths = [path for market in self.markets for path in market.write(folder, *tables)]
        rows = self.weights.drop_columns("source").add_column(1, "index", [[SYNTHETIC] * len(self.members)])
        pyarrow.csv.write_csv(rows, folder / "weights.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
        return [*paths, folder / "weights.csv"]


def _ticker(rank: int) -> str:
    """Letters, since a digit at the end of a root marks an adjusted contract."""
    stem = _ticker(rank // 26 - 1) if rank >= 26 else "SYN"
    return stem + chr(ord("A") + rank % 26)
