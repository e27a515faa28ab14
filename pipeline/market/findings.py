"""What a history of prices lacks, or holds that a trader would doubt."""

from collections.abc import Iterator

import numpy as np

from compute.arrays import Dates
from pipeline.market.actions import SeriesSplits
from pipeline.market.series import Prices
from pipeline.tables.quality import Finding

PREMIUM_UNIT, SUSPECTED_SPLIT = "premium_unit", "suspected_split"
DIVIDEND_LEFT_OUT = "dividend_left_out"

_QUIET_SPELL = np.timedelta64(365, "D")


def episodes(dates: Dates, code: str, sentence: str) -> Iterator[Finding]:
    """One finding for each spell of such days, dated at its last. A year without any ends a spell."""
    for spell in np.split(dates, np.flatnonzero(np.diff(dates) > _QUIET_SPELL) + 1):
        if len(spell):
            when = f"{len(spell):,} days from {spell[0]} to {spell[-1]}" if len(spell) > 1 else spell[0]
            yield Finding(spell[-1].item(), code, len(spell), f"{sentence} ({when}).")


def split_findings(splits: SeriesSplits, series: str) -> Iterator[Finding]:
    """`series` names the prices, in the plural."""
    for split in splits.applied:
        yield Finding(split.date, "split", 1, f"Returns of {series} allow for the split of {split}.")
    for split in splits.already_adjusted:
        detail = f"The split of {split} does not show in {series}, which are taken as adjusted for it."
        yield Finding(split.date, "split", 1, detail)
    for split in splits.suspected:
        detail = (
            f"The move in {series} looks like a split of {split}, and is left out. Declare the split in "
            "corporate events, or any other event on that day to keep the move."
        )
        yield Finding(split.date, SUSPECTED_SPLIT, 1, detail)


def payout_findings(prices: Prices) -> Iterator[Finding]:
    dividends = prices.splits.dividends
    for paid in dividends.applied:
        source = "that the options' forwards show" if paid.inferred else "that is declared"
        yield Finding(
            paid.date, "dividend", 1, f"The return includes the dividend of {paid.cash:.4g} {source}."
        )
    for paid in dividends.doubted:
        detail = (
            f"The dividend of {paid.cash:g} on {paid.date} is above the spot, or far above its fall, and is not "
            "added to the return. Give cash for one share, in the unit of the prices."
        )
        yield Finding(paid.date, DIVIDEND_LEFT_OUT, 1, detail)
    if dividends.already_adjusted:
        detail = "Against the options' forwards the closes are adjusted for dividends, so none is added back."
        yield Finding(prices.date[-1].item(), "dividend", 1, detail)


def price_findings(prices: Prices) -> Iterator[Finding]:
    sentence = "The trading day before has no price, so the return is left out of realised vols"
    yield from episodes(prices.date[1:][prices.gaps], "price_gap", sentence)
    if prices.source == "smiles":
        sentence = "With no index prices, realised vols use the options' spot and those from ranges are null"
        yield from episodes(prices.date, "no_index_prices", sentence)
        return

    bars, dates = prices.bars, prices.return_date
    closes_only = np.isnan(bars.high) | np.isnan(bars.low) | (bars.high == bars.low)
    no_open = bars.has_range & np.isnan(bars.open)
    sentence = "The bar has no range, or no open, so the realised vols that need one are null"
    yield from episodes(dates[closes_only | no_open], "incomplete_bar", sentence)
    sentence = "The open or close lies outside the high and low, so the realised vols that need it are null"
    yield from episodes(dates[~(bars.has_open | closes_only | no_open)], "invalid_bar", sentence)
    sentence = "The open copies the previous close, so the overnight move counts as part of the day"
    yield from episodes(dates[bars.has_open & (bars.open == bars.previous_close)], "copied_open", sentence)
