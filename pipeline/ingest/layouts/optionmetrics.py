"""OptionMetrics' option prices, whichever columns the extract has."""

import re

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.chains import contract_part, is_complete
from pipeline.ingest.layouts.layout import Layout


def option_prices(header: Header) -> Layout | None:
    """The vendor writes strikes times 1000, but many extracts have been divided since."""
    if not header.has("exdate", "strikeprice") or not is_complete(part := contract_part(header)):
        return None
    strikes = header.below.column(header.names.index("strikeprice"))
    half_points = sum(bool(re.search(r"\d[ ,.]?[05]00([.,]0{1,2})?$", strike)) for strike in strikes)
    with_decimals = all(re.fullmatch(r"\d+[.,][05]00", strike) for strike in strikes) and any(
        len(strike) > 7 for strike in strikes
    )
    scaled = (
        half_points > 0.8 * len(strikes)
        and not with_decimals
        and part["strike"] == header.names.index("strikeprice")
    )
    return Layout("optionmetrics", "chain", (part,), strike_divisor=1000.0 if scaled else 1.0)
