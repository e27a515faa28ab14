"""The price at which what expired was settled, as nearly as the store can say."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pipeline.market.past import PriceRecord
from pipeline.market.snapshot import Snapshot

# Index prices this far from the options' spot, in logs, were adjusted for a split and cannot settle a strike.
_OTHER_SCALE = 0.2


@dataclass(frozen=True)
class Settlement:
    """`price` is NaN, and `source` None, where the store cannot say what the options settled at."""

    price: float = math.nan
    source: str | None = None
    note: str = "Closed at its last mark: the store has no settlement price."


def settle(instant: dt.datetime, days: Sequence[Snapshot], record: PriceRecord) -> Settlement:
    """Per share of the first of `days`, as all of them must be priced."""
    market, date = days[0].market, instant.date()
    splits, entry = record.close_splits, days[0].date
    adjusted = math.prod(split.ratio for split in splits.already_adjusted if entry < split.date <= date)

    def per_entry_share(price: Callable[[dt.date], float], day: dt.date) -> float:
        return price(day) * splits.factor(entry, day) * adjusted

    close, opening = per_entry_share(record.close, date), per_entry_share(record.open, date)
    gaps = (math.log(per_entry_share(record.close, day.date) / day.spot) for day in days if day.date <= date)
    if splits.suspected_between(entry, date) or any(abs(gap) > _OTHER_SCALE for gap in gaps):
        close = opening = math.nan
    if instant >= market.instant(date):
        if math.isfinite(close):
            return Settlement(close, "close", "")
        for day in days:
            if day.date == date:
                early = "Settled on an intraday spot, for want of the index's close."
                return Settlement(day.spot, "snapshot", early if day.instant < instant else "")
    elif instant.time() <= market.opens_at() and math.isfinite(opening):
        return Settlement(opening, "open", "The index's open stands in for the settlement quotation.")
    return Settlement()
