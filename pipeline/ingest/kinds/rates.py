"""Interest rates."""

import numpy as np
from numpy.typing import NDArray

from compute.time import tenor_years
from pipeline.ingest.cells.series import rate_series
from pipeline.ingest.kinds.kind import InputKind, Parsed
from pipeline.ingest.kinds.tenors import read_tenors
from pipeline.ingest.layouts import rates as layouts
from pipeline.ingest.naming import currencies
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.spelling import in_decimals
from pipeline.ingest.timing import calendar_days
from pipeline.tables.inputs import RATES

_RATES = (-0.05, 1.0)
_LOW_RATE_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "CHF")


def parse_rates(records: Records, reading: SheetReading) -> Parsed:
    if "series" in records:
        _spell_out_series(records)
    names, dates = currencies(records, reading), calendar_days(records, reading)
    quoted = records.numbers("rate")
    records.set_aside(np.isnan(quoted), Reason.no_value)
    rates = in_decimals(records, reading, "rate", quoted)
    records.set_aside((rates < _RATES[0]) | (rates > _RATES[1]), Reason.implausible_value)
    _refuse_vols(reading, names[records.usable], dates[records.usable], rates[records.usable])
    if "days" in records:
        maturity = records.numbers("days") / 365
    else:
        maturity = np.array(
            [tenor_years(tenor) if tenor else np.nan for tenor in read_tenors(records, reading, dates)]
        )
    records.set_aside(~(maturity > 0), Reason.unreadable_terms)
    rates = _continuous(rates, maturity, records.text("basis").to_numpy(zero_copy_only=False))
    return Parsed(names, dates, {"maturity": maturity, "rate": rates})


def _spell_out_series(records: Records) -> None:
    texts, which = records.distinct("series")
    series = [rate_series(text) for text in texts]
    records.set_aside(np.array([not each for each in series], bool)[which], Reason.not_an_option)
    for role in ("currency", "tenor", "basis"):
        records.supply(role, [getattr(each, role) if each else "" for each in series], which)


def _continuous(rates: NDArray, maturity: NDArray, basis: NDArray) -> NDArray[np.float64]:
    """Par yields stand in for zero rates: at an option's maturities the two differ by a few basis points."""
    accrued = rates * maturity * 365 / 360
    return np.select(
        [basis == "semiannual", basis == "discount", basis == "money market"],
        [2 * np.log1p(rates / 2), -np.log1p(-accrued) / maturity, np.log1p(accrued) / maturity],
        rates,
    )


def _refuse_vols(reading: SheetReading, currencies: NDArray, dates: NDArray, rates: NDArray) -> None:
    """A history of at-the-money vols by tenor has the very layout of a rate curve."""
    low_rate_era = np.isin(currencies, _LOW_RATE_CURRENCIES) & (dates > np.datetime64("1993"))
    if low_rate_era.any() and (typical := np.median(rates[low_rate_era])) > 0.1:
        raise reading.error(
            f"it has the layout of a rate curve, but its values are around {typical:.0%}. If they are vols, "
            "give the moneyness of each, as in `1M 100%`."
        )


RATE_CURVE = InputKind(
    "rates",
    RATES,
    (layouts.series_in_columns, layouts.series_in_rows, layouts.long_curve, layouts.wide_curve),
    parse_rates,
    numbers=("rate", "days"),
)
