"""The measures stage: the vol indices beside realised vols and the premium, day by day."""

from collections.abc import Iterator

import numpy as np

from compute.arrays import Dates, Floats
from compute.realised import estimators
from pipeline.market.actions import SeriesSplits
from pipeline.market.findings import episodes, payout_findings, price_findings, split_findings
from pipeline.market.history import MarketHistory
from pipeline.market.lives import option_lives
from pipeline.market.series import Prices, dates, floats, on_dates
from pipeline.runtime.context import Context
from pipeline.settings.history import Measures
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.surfaces import MEASURES

STAGE = "measures"

_INDICES = ("vol_index", "skew_index")
_PREMIUM_TENOR = "1M"
_ESTIMATORS = {
    "close_to_close_vol": estimators.close_to_close,
    "parkinson_vol": estimators.parkinson,
    "garman_klass_vol": estimators.garman_klass,
    "rogers_satchell_vol": estimators.rogers_satchell,
    "yang_zhang_vol": estimators.yang_zhang,
}


def measure(context: Context, underlying: str) -> None:
    """Rewrite `measures`, with a row for each day that has a price or a surface."""
    history, settings = context.store.history, context.settings.measures
    past = MarketHistory(context.store, context.settings, underlying)
    prices, calibrations, smiles = past.prices, past.calibrations(), past.smiles(_PREMIUM_TENOR)

    realised = _realised_vols(prices, settings)
    realised["vol_premium"] = option_lives(prices, smiles, _PREMIUM_TENOR).premium
    days = np.union1d(prices.date, dates(calibrations))
    columns = {name: on_dates(days, prices.return_date, values) for name, values in realised.items()}
    columns |= {name: on_dates(days, dates(calibrations), floats(calibrations, name)) for name in _INDICES}

    findings = [
        *price_findings(prices),
        *payout_findings(prices),
        *split_findings(prices.splits if prices.source == "index" else SeriesSplits(), "the closes"),
        *split_findings(past.splits, "the options' spots"),
        *_too_early(prices, settings),
        *_unpriced(prices, dates(calibrations)),
    ]
    history.replace_all(MEASURES, underlying, MEASURES.build({"date": days, **columns}))
    history.replace_all(QUALITY, underlying, quality_rows(STAGE, findings), section=STAGE)


def _realised_vols(prices: Prices, settings: Measures) -> dict[str, Floats]:
    """One value per return."""
    bars, days = prices.bars.screened(), settings.window
    vols = {name: estimator(bars, days) for name, estimator in _ESTIMATORS.items()}
    vols["ewma_vol"] = ewma = vols["close_to_close_vol"].copy()
    if len(ewma) > days:
        ewma[days:] = estimators.ewma(bars.log_return[days:], settings.ewma_decay, ewma[days - 1])
    return vols


def _too_early(prices: Prices, settings: Measures) -> Iterator[Finding]:
    ready = prices.return_date[settings.window - 1 :]
    early = prices.date[prices.date < ready[0]] if len(ready) else prices.date
    return episodes(
        early, "short_history", f"Realised vols are null until there are {settings.window} returns"
    )


def _unpriced(prices: Prices, calibrated: Dates) -> Iterator[Finding]:
    sentence = "The day has options but no price of the underlying, so its realised vols are null"
    return episodes(np.setdiff1d(calibrated, prices.date), "no_price", sentence)
