"""Index weights. A date's weights are one set, which may leave out the smaller members."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compute.dispersion.correlation import ROUNDING
from pipeline.conventions.underlyings import canonical_name
from pipeline.ingest.columns import plain
from pipeline.ingest.kinds.kind import InputKind, Parsed
from pipeline.ingest.layouts import weights as layouts
from pipeline.ingest.naming import is_usable_name, underlyings
from pipeline.ingest.precedence import Resolved, resolve
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.timing import calendar_days
from pipeline.tables.inputs import INDEX_WEIGHTS

_MOST_IN_ALL = 1.02  # a fund's shares can be worth a little more than the fund
_LEAST_IN_PERCENT = 5.0
_SHARES = ("", "equity", "equities", "stock", "commonstock", "aktien")


def parse_weights(records: Records, reading: SheetReading) -> Parsed:
    """The weights are as written: only the sum of a whole set tells percent from decimals."""
    names, dates = underlyings(records, reading), calendar_days(records, reading)
    members = records.converted("member", canonical_name, object)
    shares = records.converted("asset_class", lambda text: plain(text) in _SHARES, bool)
    records.set_aside(~shares | (members == "-"), Reason.not_an_option)
    unnamed = ~np.array([is_usable_name(member) for member in members], bool)
    records.set_aside(unnamed, Reason.unreadable_underlying)
    records.set_aside((members == names) | (members == "TOTAL"), Reason.not_data)  # the sum of the others
    weights = records.prices("weight")
    records.set_aside(np.isnan(weights), Reason.no_value)
    if pc.any(pc.ends_with(records.text("weight"), "%")).as_py() or "%" in reading.label("weight"):
        reading.unit = "percent"
    return Parsed(names, dates, {"member": members, "weight": weights})


def _review(index: str, reading: SheetReading) -> Callable[[pa.Table], Resolved]:
    return partial(_as_shares, index, reading)


def _as_shares(index: str, reading: SheetReading, rows: pa.Table) -> Resolved:
    once = resolve(INDEX_WEIGHTS, rows)
    days, first, day_of = np.unique(once.kept["date"].to_numpy(), return_index=True, return_inverse=True)
    written = once.kept["weight"].to_numpy()
    totals = np.bincount(day_of, written)
    whole = 100 if reading.unit == "percent" or np.median(totals) >= _LEAST_IN_PERCENT else 1
    sums = totals / whole
    if (over := np.flatnonzero(sums > _MOST_IN_ALL)).size:
        raise reading.error(
            f"the weights of {index} on {days[over[0]]} add up to {sums[over[0]]:.1%}, which is more than the "
            "whole index. Correct them, or if they are of several indices, add a column `index`.",
            once.kept["line"][first[over[0]]].as_py(),
        )
    if sums.min() < 1 - ROUNDING:
        reading.note(
            f"The weights of {index} on {days[sums.argmin()]} add up to {sums.min():.1%}, not 100%. "
            "The rest is taken to be smaller members that are not listed."
        )
    if sums.max() > 1 + ROUNDING:
        reading.note(
            f"The weights of {index} on {days[sums.argmax()]} add up to {sums.max():.1%}. "
            "They are stored as given, and scaled to 100% when used."
        )
    column = once.kept.schema.get_field_index("weight")
    shares = pa.array(np.round(written / whole, 14))
    return Resolved(once.kept.set_column(column, once.kept.field(column), shares), once.rejects)


WEIGHTS = InputKind(
    "weights",
    INDEX_WEIGHTS,
    (layouts.row_per_member,),
    parse_weights,
    numbers=("weight",),
    review=_review,
    whole_days=True,
)
