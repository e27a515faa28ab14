"""Telling the morning-settled series from the one that settles at the close, where a file names no root.

Both expire on the third Friday, so such a file has most contracts of that day twice. The series that settles at
the close lives a session longer, and its options are dearer. That shows over an expiry, though not in every pair.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.conventions.markets import Market, market_for
from pipeline.ingest.precedence import Resolved, as_rejects
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.tables.inputs import QUOTES

_MORNING, _UNKNOWN, _CLOSE = -1, 0, 1
_LEAST_PAIRS = 5  # fewer are corrections
_AGREEMENT = 0.7
_STANDARD_ERRORS = 2.0


def series_review(name: str, reading: SheetReading) -> Callable[[pa.Table], Resolved] | None:
    named = {"root", "symbol", "am_settlement"} & reading.layout.parts[0].keys()
    market = market_for(name, reading.settings)
    has_two = market.weeklies_settle_at_close and market.close_settled_roots
    return partial(_tell_apart, market, reading) if has_two and not named else None


def _tell_apart(market: Market, reading: SheetReading, rows: pa.Table) -> Resolved:
    """`rows`, of one file and in its order, with the later series under its own root."""
    series = np.full(rows.num_rows, _MORNING)
    for members in _doubled_expiries(market, rows):
        series[members] = _series(rows.take(members), reading, market)
    roots = pc.if_else(series == _CLOSE, market.close_settled_roots[0], rows["root"])
    rows = rows.set_column(rows.schema.get_field_index("root"), rows.schema.field("root"), roots)
    unknown = series == _UNKNOWN
    return Resolved(rows.filter(~unknown), as_rejects(QUOTES, rows.filter(unknown), Reason.unknown_series))


def _doubled_expiries(market: Market, rows: pa.Table) -> Iterator[NDArray[np.int64]]:
    """The rows of each snapshot's monthly expiries that repeat contracts, unless its other expiries do too."""
    snapshot = ["date", "quote_hour", "root"]
    numbered = rows.append_column("row", pa.array(np.arange(rows.num_rows)))
    contracts = numbered.group_by([*snapshot, "expiry", "strike", "right"], use_threads=False).aggregate(
        [("row", "count")]
    )
    twice = contracts.filter(pc.field("row_count") > 1).group_by([*snapshot, "expiry"], use_threads=False)
    doubled = [
        each for each in twice.aggregate([([], "count_all")]).to_pylist() if each["count_all"] >= _LEAST_PAIRS
    ]
    if not doubled:
        return
    later = market.close_settled_roots[0]
    repeated = {
        tuple(each[key] for key in snapshot)
        for each in doubled
        if market.settlement(each["root"], each["expiry"]) == market.settlement(later, each["expiry"])
    }
    wanted = {tuple(each[key] for key in (*snapshot, "expiry")) for each in doubled}
    expiries = numbered.group_by([*snapshot, "expiry"], use_threads=False).aggregate([("row", "list")])
    for index, each in enumerate(expiries.drop_columns("row_list").to_pylist()):
        own = tuple(each[key] for key in snapshot)
        if own not in repeated and (*own, each["expiry"]) in wanted:
            yield expiries["row_list"][index].values.to_numpy()


def _series(rows: pa.Table, reading: SheetReading, market: Market) -> NDArray[np.int64]:
    """Of one expiry's rows. The pairs are split by their order in the file, else by their open interest."""
    strike, interest = rows["strike"].to_numpy(), rows["open_interest"].cast(pa.float64()).to_numpy()
    mid = (rows["bid"].to_numpy() + rows["ask"].to_numpy()) / 2
    price = np.where(mid > 0, mid, rows["last"].to_numpy())
    call = pc.equal(rows["right"], "C").to_numpy()
    _, contract, counts = np.unique(np.where(call, strike, -strike), return_inverse=True, return_counts=True)
    paired = np.flatnonzero(counts[contract] == 2)
    first, second = paired[np.argsort(contract[paired], kind="stable")].reshape(-1, 2).T
    dearer = np.nan_to_num(np.sign(price[second] - price[first]))
    if len(first) and not dearer.any():
        return np.full(rows.num_rows, _MORNING)  # the same rows twice
    # Deep in the money, a day's time value is lost in the spread.
    telling = ~(price[first] > np.nanquantile(price[first], 0.75)) if len(first) else np.zeros(0, bool)
    roots = f"{market.name} and {market.close_settled_roots[0]}"
    series = np.full(rows.num_rows, _UNKNOWN)
    if order := _majority(dearer[telling]):
        series[first], series[second] = -order, order
        if first.max() < second.min():  # one series after the other, which places the unpaired rows too
            series[: first.max()], series[second.min() :] = -order, order
        how = "their order in the file, the dearer series being the one that settles at the close"
    elif (
        _majority((agree := dearer * np.nan_to_num(np.sign(interest[first] - interest[second])))[telling]) > 0
    ):
        series[first], series[second] = -dearer * (agree > 0), dearer * (agree > 0)
        how = "price and open interest, the later series being dearer and less held. A few may be swapped"
    else:
        reading.note(
            f"It names no root, and on some expiries nothing tells {roots} apart. Export it with the root."
        )
        return series
    reading.note(f"It names no root. {roots} are told apart by {how}.")
    return series


def _majority(votes: NDArray[np.float64]) -> int:
    """1 or -1 where that vote is clearly the commoner, else 0."""
    cast, lead = np.count_nonzero(votes), votes.sum()
    clear = abs(lead) >= max(_STANDARD_ERRORS * np.sqrt(cast), (2 * _AGREEMENT - 1) * cast)
    return int(np.sign(lead)) if clear else 0
