"""Events on synthetic stocks, read at exact prices with no fit.

    python benchmarks/stocks.py verdicts [--years 60]     false verdicts, and how well the move is read
    python benchmarks/stocks.py proposals [--years 4]     events inferred where there are none, and where there are

The stocks report every 63 trading days, with a move of about 6%.
"""

import argparse
import datetime as dt
from dataclasses import fields, replace

import numpy as np
from verdicts import CONFIDENCE, WINDOWS, exact_trade, verdict_rates

from compute.events.implied import ImpliedEvent, implied_events
from compute.events.term import Periods
from compute.events.verdict import judge_events
from compute.synthetic.economies import FAIR, HESTON, Economy
from compute.time import tenor_years
from compute.traded.interval import TradedDays
from pipeline.report.vocabulary import MEASURES
from pipeline.synthetic import SyntheticMarket

EXCESS = 0.0587  # with an ordinary day at 20%, a move of 6%
YEARS_A_RUN, EVENTS_A_SAMPLE, SAMPLES = 10, 12, 4000


def stock(economy: Economy, years: int, seed: int, weeklies: int = 0) -> SyntheticMarket:
    terms = 252 * years + 1, seed, dt.date(2010, 1, 4)
    return SyntheticMarket(economy, *terms, weeklies=weeklies, event_every=63, event_move=EXCESS)


def read(market: SyntheticMarket, day: int, declared: bool) -> list[ImpliedEvent]:
    course, maturities = market.course, np.array(list(market.expiries(day).values()))
    vols = course.implied_vols(np.full(len(maturities), day), maturities, np.zeros((len(maturities), 1)))
    clock = market.market.clock(market.market.instant(market.dates[day]))
    periods = Periods.between(maturities, vols[:, 0] ** 2 * maturities, 0 * maturities, clock)
    ahead = course.timetable.events - course.timetable.closes[day]
    return implied_events(periods, clock, ahead[(ahead > 0) & declared], infer=not declared)


def ordinary_nights(market: SyntheticMarket) -> list[TradedDays]:
    """Each structure at 1M. There is no allowance for gaps, which could only widen an interval."""
    days, nights = np.arange(market.days - 1), np.diff(market.course.timetable.closes)
    month = tenor_years("1M")
    maturity = np.array(
        [min(market.expiries(day).values(), key=lambda each: abs(each - month)) for day in days]
    )
    trade = exact_trade(market.course, days, maturity, nights)
    ordinary = ~np.isin(np.array(market.dates[1:]), np.array(market.event_dates))
    unknown = TradedDays(*[np.full(ordinary.sum(), np.nan)] * len(fields(TradedDays)))
    return [replace(unknown, pnl=pnl) for pnl in trade.pnl[ordinary].T]


def verdicts(years: int) -> None:
    markets = [stock(HESTON, YEARS_A_RUN, seed) for seed in range(1, years // YEARS_A_RUN + 1)]
    runs = [ordinary_nights(market) for market in markets]
    print(f"Percent of {' / '.join(map(str, WINDOWS))}-day windows with a false verdict, over {years} years")
    for place, measure in enumerate(MEASURES):
        rates = (sum(verdict_rates([run[place] for run in runs], window)) for window in WINDOWS)
        print(f"  {measure.name}: {' / '.join(f'{rate:.1f}' for rate in rates)}")

    eves = [(market, day - 1) for market in markets for day in range(31, market.days, 63)]
    events = [read(market, day, declared=True)[0] for market, day in eves]
    implied = np.array([event.move() for event in events])
    true = np.sqrt([EXCESS**2 + market.course.variances[day].sum() / 252 for market, day in eves])
    misses = 100 * np.abs(implied - true)
    print(
        f"Implied move on the eve of {len(eves)} events: mean {np.nanmean(implied):.2%} against {true.mean():.2%}"
    )
    print(f"  miss in points: median {np.nanmedian(misses):.2f}, within 0.2 on {np.mean(misses < 0.2):.0%}")

    random, known = np.random.default_rng(1), np.flatnonzero(np.isfinite(implied))
    for share in (1.0, 0.67, 0.5):
        found = []
        for chosen in random.choice(known, (SAMPLES, EVENTS_A_SAMPLE)):
            realised = share * true[chosen] * random.standard_normal(EVENTS_A_SAMPLE)
            found.append(judge_events(implied[chosen], realised, CONFIDENCE).verdict)
        counts = ", ".join(f"{name} {found.count(name) / SAMPLES:.1%}" for name in ("rich", "cheap"))
        print(f"{EVENTS_A_SAMPLE} events that move {share:.0%} of what is priced: {counts}")


def proposals(years: int) -> None:
    for weeklies in (0, 4):
        for name, economy in FAIR.items():
            market = replace(stock(economy, years, 1, weeklies), event_every=None)
            false = sum(bool(read(market, day, declared=False)) for day in range(0, market.days, 3))
            print(
                f"{name}, {weeklies} weeklies, no events: proposed on {false} of {len(market.dates[::3])} days"
            )
        market = stock(HESTON, 5 * years, 1, weeklies)
        eves = range(30, market.days, 63)
        found = sum(any(each.after == 0 for each in read(market, day, declared=False)) for day in eves)
        print(f"heston, {weeklies} weeklies, with events: proposed on {found} of {len(eves)} eves")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["verdicts", "proposals"])
    parser.add_argument("--years", type=int)
    arguments = parser.parse_args()
    if arguments.what == "verdicts":
        verdicts(arguments.years or 60)
    else:
        proposals(arguments.years or 4)


if __name__ == "__main__":
    main()
