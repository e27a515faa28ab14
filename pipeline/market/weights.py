"""An index's members and their weights, as they stood on each day."""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from compute.arrays import Dates, Floats
from pipeline.market.names import names_in, stored_name
from pipeline.market.series import dates, floats
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX_WEIGHTS

# Funds that hold an index's members at its weights, and publish them.
_TRACKERS = {"SPX": ("SPY", "IVV", "VOO"), "NDX": ("QQQ",), "RUT": ("IWM",), "DJX": ("DIA",)}


@dataclass(frozen=True)
class IndexWeights:
    """`given` has a row for each member, under its name in the store, and a column for each date's set."""

    filed_under: str
    members: list[str]
    date: Dates
    given: Floats

    def set_on(self, days: Dates) -> Dates:
        """The date of the set that stands on each day; NaT before the first."""
        return np.append(np.datetime64("NaT", "D"), self.date)[np.searchsorted(self.date, days, side="right")]

    def on(self, days: Dates) -> Floats:
        """Zero before the first set. A set that adds up to more than the whole index is scaled down to it."""
        shares = np.pad(self.given / np.maximum(self.given.sum(axis=0), 1.0), ((0, 0), (1, 0)))
        return shares.take(np.searchsorted(self.date, days, side="right"), axis=1)


def weighted_indices(store: Store, with_options: Collection[str]) -> dict[str, str]:
    """Each index, and the name under which its weights are filed: its own, or else a fund's that tracks it."""
    filed = store.history.partitions(INDEX_WEIGHTS)
    lent = {
        index: fund
        for index, funds in _TRACKERS.items()
        for fund in reversed(funds)
        if index in with_options and index not in filed and fund in filed
    }
    own = {name: name for name in filed if name in with_options or name not in lent.values()}
    return dict(sorted((own | lent).items()))


def load_weights(store: Store, filed_under: str, until: dt.date = dt.date.max) -> IndexWeights:
    rows, held = store.history.read(INDEX_WEIGHTS, filed_under, end=until), names_in(store)
    written = rows["member"].combine_chunks().dictionary_encode()
    names = [
        name if name in held else stored_name(store, name, held) for name in written.dictionary.to_pylist()
    ]
    members, row = np.unique(np.array(names, str), return_inverse=True)
    days, column = np.unique(dates(rows), return_inverse=True)
    given = np.zeros((len(members), len(days)))
    np.add.at(given, (row[written.indices.to_numpy()], column), floats(rows, "weight"))
    return IndexWeights(filed_under, members.tolist(), days, given)
