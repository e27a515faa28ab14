"""Which rows of `quality` belong in a run's summary and on its page."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from compute.time import YEAR

# These say only that a window was not yet full.
_WARM_UP = ("short_history", "short_price_history", "no_trailing_beta")


def is_relevant(finding: Mapping[str, Any], first: dt.date, last: dt.date) -> bool:
    """To options that run from `first` to `last`. An index's prices can go back a century, with faults to match."""
    if finding["stage"] == "measures":
        return finding["code"] not in _WARM_UP and abs(finding["date"] - last) <= YEAR
    return finding["code"] not in _WARM_UP and (
        finding["stage"] != "ingest" or finding["date"] >= first - YEAR
    )
