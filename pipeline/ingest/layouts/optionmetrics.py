"""OptionMetrics' option prices, whichever columns the extract has."""

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.chains import contract_part, is_complete
from pipeline.ingest.layouts.layout import Layout


def option_prices(header: Header) -> Layout | None:
    if not header.has("exdate", "strikeprice") or not is_complete(part := contract_part(header)):
        return None
    return Layout("optionmetrics", "chain", (part,), strikes_in_thousandths=True)
