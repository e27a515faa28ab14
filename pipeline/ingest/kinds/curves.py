"""Figures by tenor: vol grids and interest rates."""

import math

import numpy as np
from numpy.typing import NDArray

from compute.time import tenor_years
from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.cells.series import rate_series
from pipeline.ingest.cells.terms import take_moneyness, take_tenor, tenor_of_years
from pipeline.ingest.kinds.parsed import Parsed
from pipeline.ingest.naming import currencies, underlyings
from pipeline.ingest.reading import Reading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.spelling import in_decimals
from pipeline.ingest.timing import calendar_days, trading_times

_VOLS = (0.005, 10.0)
_RATES = (-0.05, 1.0)
_MONEYNESS = (0.05, 5.0)
_LOW_RATE_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "CHF")


def parse_grid(records: Records, reading: Reading) -> Parsed:
    names = underlyings(records, reading)
    dates = trading_times(records, reading, names).dates
    quoted, spot = records.prices("implied_vol"), records.prices("spot")
    records.set_aside(np.isnan(quoted), Reason.no_value)
    vols = in_decimals(records, reading, "implied_vol", quoted)
    records.set_aside((vols < _VOLS[0]) | (vols > _VOLS[1]), Reason.implausible_value)
    tenors, moneyness = _tenors(records, reading), _moneyness(records, reading, spot)
    records.set_aside((tenors == "") | ~(moneyness > 0), Reason.unreadable_terms)
    records.set_aside((moneyness < _MONEYNESS[0]) | (moneyness > _MONEYNESS[1]), Reason.implausible_value)
    return Parsed(names, dates, {"tenor": tenors, "moneyness": moneyness, "implied_vol": vols, "spot": spot})


def parse_rates(records: Records, reading: Reading) -> Parsed:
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
        maturity = np.array([tenor_years(tenor) if tenor else np.nan for tenor in _tenors(records, reading)])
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


def _refuse_vols(reading: Reading, currencies: NDArray, dates: NDArray, rates: NDArray) -> None:
    """A history of at-the-money vols by tenor has the very layout of a rate curve."""
    low_rate_era = np.isin(currencies, _LOW_RATE_CURRENCIES) & (dates > np.datetime64("1993"))
    if low_rate_era.any() and (typical := np.median(rates[low_rate_era])) > 0.1:
        raise reading.error(
            f"it has the layout of a rate curve, but its values are around {typical:.0%}. If they are vols, "
            "give the moneyness of each, as in `1M 100%`."
        )


def _tenors(records: Records, reading: Reading) -> NDArray[np.object_]:
    """Empty where unreadable. Bare numbers are years if the header or their fractions show it."""
    if "days" in records and "tenor" not in records:
        return records.converted(
            "days", lambda text: take_tenor(f"{parse_number(text):.0f}D")[0] or "", object
        )
    texts = records.distinct("tenor")[0]
    bare = {
        text: years
        for text in texts
        if not math.isnan(years := parse_number(text, "," if "," in text else "."))
    }
    if (
        bare
        and all(years.is_integer() for years in bare.values())
        and "year" not in reading.label("tenor").lower()
    ):
        text = next(iter(bare))
        raise reading.error(
            f"the tenor {text!r} may be in days, months or years. Write it as {text}D, {text}M or {text}Y, or "
            "call its column `days` or `years`.",
            records.line_of("tenor", text),
        )
    return records.converted(
        "tenor",
        lambda text: (tenor_of_years(bare[text]) if text in bare else take_tenor(text)[0]) or "",
        object,
    )


def _moneyness(records: Records, reading: Reading, spot: NDArray[np.float64]) -> NDArray[np.float64]:
    if "moneyness" not in records:
        return np.round(records.prices("strike") / spot, 6)
    levels = records.converted("moneyness", take_moneyness)
    known = np.unique(levels[~np.isnan(levels)])
    signed = any(parse_number(text) <= 0 for text in records.distinct("moneyness")[0])
    if signed or (len(known) > 2 and (known.max() < 0.95 or known.min() > 1.5)):
        raise reading.error(
            "its moneyness looks like a delta, a logarithm, a strike or a distance from the spot. "
            "Give strike over spot, such as 90%, 100% and 110%."
        )
    return levels
