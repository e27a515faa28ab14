"""How often correlation gets a verdict in fair baskets, where each one is false, and in overpriced ones.

Options are read at their exact prices, with no fit. Every rolling window counts, so neighbours overlap.

    python benchmarks/dispersion.py [--years 200] [--members 30] [--tenor 1M] [--accuracy]
"""

import argparse
import datetime as dt
from dataclasses import replace

import numpy as np

from compute.dispersion.correlation import Basket, realised_correlation
from compute.synthetic.basket import BasketEconomy
from compute.synthetic.dispersion import exact_dispersion
from compute.time import TRADING_DAYS, CalendarTime, tenor_years
from pipeline.synthetic.basket import SyntheticBasket

WINDOWS, CONFIDENCE = (21, 63, 252), 0.95
YEARS_A_RUN = 10


def markets(members: int) -> dict[str, BasketEconomy]:
    flat = BasketEconomy.of(members)
    moving = flat.with_stochastic_vol()
    return {
        "constant": flat,
        "stochastic": moving,
        "crashes": moving.with_crashes(),
        "constant, overpriced": replace(flat, premium=0.15),
        "stochastic, overpriced": replace(moving, premium=0.15),
    }


def report(name: str, economy: BasketEconomy, years: int, tenor: str) -> None:
    sides: dict[int, list] = {days: [] for days in WINDOWS}
    pnl, spreads = [], []
    for seed in range(1, years // YEARS_A_RUN + 1):
        basket = SyntheticBasket(economy, TRADING_DAYS * YEARS_A_RUN + 1, seed, dt.date(2010, 1, 4))
        trade = exact_dispersion(
            economy.weights, [each.course for each in basket.markets], tenor_years(tenor)
        )
        for days in WINDOWS:
            sides[days].append(trade.break_even(days, CONFIDENCE).side[days - 1 :])
        whole = trade.break_even(basket.days, CONFIDENCE)
        spreads.append(whole.implied[-1] - whole.level[-1])
        pnl.append(trade.short_correlation.pnl)
    rates = [
        f"{100 * np.mean(np.equal(each, 1)):.1f} + {100 * np.mean(np.equal(each, -1)):.1f}"
        for each in sides.values()
    ]
    t = np.mean(pnl) / np.std(pnl) * np.sqrt(np.size(pnl))
    print(f"| {name} | {' | '.join(rates)} | {np.mean(spreads):+.3f} | {t:+.1f} |", flush=True)


def accuracy(members: int, years: int) -> None:
    """Implied and realised correlation against that of the law, where vols and correlation are stochastic."""
    economy = markets(members)["stochastic"]
    index, *others = (each.course for each in SyntheticBasket(economy, TRADING_DAYS * years).markets)
    days, at_the_forward = np.arange(len(index.spot)), np.zeros((len(index.spot), 1))
    returns = np.array([np.diff(np.log(each.spot), prepend=np.nan) for each in (index, *others)])
    print(
        "| Tenor | True, mean | Implied less true, mean | Worst day | Realised, mean |\n|---|---|---|---|---|"
    )
    for tenor in ("1M", "3M"):
        life = CalendarTime(tenor_years(tenor))
        vols = np.array(
            [each.implied_vols(days, life.years, at_the_forward)[:, 0] for each in (index, *others)]
        )
        basket, true = (
            Basket(economy.weights[:, None], vols[1:]),
            economy.true_correlation(index, others, life.years),
        )
        errors = basket.correlation(vols[0]) - true
        realised = np.nanmean(
            realised_correlation(basket, returns[1:], returns[0], life.average_trading_days)
        )
        print(
            f"| {tenor} | {true.mean():.3f} | {errors.mean():+.3f} | {np.abs(errors).max():.3f} | {realised:.3f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--years", type=int, default=200, help=f"of each market, in runs of {YEARS_A_RUN}")
    parser.add_argument("--members", type=int, default=30)
    parser.add_argument("--tenor", default="1M")
    parser.add_argument("--market", action="append", choices=markets(2), help="by default, all")
    parser.add_argument("--accuracy", action="store_true", help="compare with the true correlation instead")
    arguments = parser.parse_args()
    if arguments.accuracy:
        accuracy(arguments.members, arguments.years)
        return
    every = markets(arguments.members)
    print(f"Percent of windows called rich + cheap at {arguments.tenor}, over {arguments.years} years\n")
    print(
        f"| Market | {' | '.join(f'{days} days' for days in WINDOWS)} | Implied less break-even | t of the P&L |"
    )
    print("|---" * (len(WINDOWS) + 3) + "|")
    for name in arguments.market or every:
        report(name, every[name], arguments.years, arguments.tenor)


if __name__ == "__main__":
    main()
