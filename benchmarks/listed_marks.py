"""The traded P&L of a store, against that of the nearest listed strikes at their own mid quotes.

python benchmarks/listed_marks.py STORE UNDERLYING
"""

import sys
from itertools import pairwise

import numpy as np
import pandas as pd

from compute.instruments.structures import cash_gammas
from compute.pricing import black
from pipeline.market.history import MarketHistory
from pipeline.market.snapshot import Snapshot
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.break_even.traded.tables import TRADED_PNL


def at_mids(opening: Snapshot, closing: Snapshot, row: pd.Series) -> tuple[float, float]:
    """The P&L, and the half-spreads of getting in and out."""
    settlement = min(opening.settlements, key=lambda each: abs(opening.time_to(each).years - row["maturity"]))
    days = (opening, closing)
    years = [day.time_to(settlement).years for day in days]
    quotes = [day.listed(settlement).quotes for day in days]
    forward, next_forward = (float(day.fitted.forward(each)) for day, each in zip(days, years, strict=True))
    discounts = np.array([day.fitted.discount(each) for day, each in zip(days, years, strict=True)])
    surface, pnl, spreads = opening.fitted.surface, 0.0, 0.0
    atm_vol = float(surface.implied_vol(years[0], 0.0))
    for place, gamma in cash_gammas(row["structure"], atm_vol, row["width"]).items():
        sign, wanted = (-1.0 if place < 0 else 1.0), forward * np.exp(place * row["width"])
        listed = np.array([strike for strike, right in quotes[0].keys() & quotes[1].keys() if right == sign])
        strike = listed[np.abs(listed - wanted).argmin()]
        below, vol, above = surface.implied_vol(
            years[0], np.log(strike / forward) + np.array([-1e-3, 0, 1e-3])
        )
        option = forward, strike, years[0], vol
        delta = black.delta(*option, sign) - black.vega(*option) * (above - below) / 2e-3 / forward
        quantity, legs = gamma / black.cash_gamma(*option), [each[strike, sign] for each in quotes]
        pnl += quantity * (
            np.diff([leg.mid for leg in legs] / discounts)[0] - delta * (next_forward - forward)
        )
        spreads += abs(quantity) * np.sum([leg.half_spread for leg in legs] / discounts)
    return float(pnl), float(spreads)


def main(url: str, underlying: str) -> None:
    store = Store.open(url)
    days = list(MarketHistory(store, Settings(), underlying).snapshots())
    pairs = {closing.date: (opening, closing) for opening, closing in pairwise(days)}
    rows = store.history.read(TRADED_PNL, underlying).to_pandas().dropna(subset="expiry")
    rows[["mids", "spreads"]] = [at_mids(*pairs[row["date"]], row) for _, row in rows.iterrows()]
    print("| Tenor | Structure | Days | Correlation | Within the spreads | Largest gap, of the spreads |")
    print("|---|---|---|---|---|---|")
    for (tenor, structure), each in rows.groupby(["tenor", "structure"]):
        gap = (each["pnl"] - each["mids"]).abs() / each["spreads"]
        figures = f"{each['pnl'].corr(each['mids']):.4f} | {(gap <= 1).sum()} | {gap.max():.2f}"
        print(f"| {tenor} | {structure} | {len(each)} | {figures} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
