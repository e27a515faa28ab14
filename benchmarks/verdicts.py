"""How often a verdict is given in fair markets, where each one is false, and in their mispriced twins.

Chains have monthly expiries and are read at their exact prices, with no fit. Grids are fitted day by day as in a
run, which takes far longer. Every rolling window counts, so neighbours overlap.

    python benchmarks/verdicts.py {chains,grids,exact-grids,smiles} [--years 200]
"""

import argparse
import datetime as dt
from collections.abc import Iterator
from dataclasses import fields
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np

from compute.arrays import Floats, Ints
from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import smile_through
from compute.instruments.structures import SMILE_TRADES
from compute.surface.coverage import STRIKE_MARGIN
from compute.synthetic.course import Course
from compute.synthetic.economies import BLACK, FAIR, TWO_FACTOR, Economy
from compute.time import tenor_years
from compute.traded import gaps
from compute.traded.gaps import ImpliedGaps
from compute.traded.interval import TradedDays, mean_pnl
from compute.traded.overnight import ExpirySmile, Overnight
from pipeline.market.snapshot import Snapshot
from pipeline.market.surfaces import rows_by_day
from pipeline.report.vocabulary import MEASURES
from pipeline.settings import Settings
from pipeline.settings.history import BreakEven
from pipeline.studies.break_even.traded.evidence import straddle_on_smile
from pipeline.studies.break_even.traded.night import Night, rival_of
from pipeline.surfaces.day import fit_grid
from pipeline.synthetic import SyntheticMarket
from pipeline.tables.inputs import VOL_GRID

TENORS, WINDOWS, CONFIDENCE = ("1M", "3M"), (21, 63, 252), 0.95
YEARS_A_RUN = 10
TWIN = "two_factor, skew mispriced"
MARKETS = FAIR | {TWIN: TWO_FACTOR.with_skew_edge()}
FIVE_PERCENT_STEPS = tuple(np.linspace(0.8, 1.2, 9).round(2))

# The synthetic chains list strikes this many standard deviations down and up.
_LISTED = np.array([5.0, 3.0])

# By tenor, one for each of SMILE_TRADES.
Trades = dict[str, list[TradedDays]]


def market_of(economy: Economy, years: int, seed: int) -> SyntheticMarket:
    return SyntheticMarket(economy, 252 * years + 1, seed, dt.date(2010, 1, 4), moneyness=FIVE_PERCENT_STEPS)


def on_chains(economy: Economy, years: int, seed: int) -> Trades:
    course, listed = market_of(economy, years, seed).course, _listed_maturities(years)
    days, nights = np.arange(len(listed) - 1), np.diff(course.timetable.closes)
    front = course.timetable.variance_years(course.timetable.closes, course.timetable.closes + listed[:, 0])
    short = np.flatnonzero((front[:-1] >= gaps.SHORTEST) & (front[:-1] <= gaps.LONGEST))
    deviation = _deviation(course, short, listed[short, 0])
    reach = deviation[:, None] * (_LISTED + STRIKE_MARGIN)
    priced = ImpliedGaps.read(
        partial(course.time_values, short, listed[short, 0]), front[short], deviation, reach
    )
    night_years = course.timetable.variance_years(
        course.timetable.closes[short], course.timetable.closes[short + 1]
    )

    trades = {}
    for tenor in TENORS:
        maturity = listed[days, np.abs(listed[:-1] - tenor_years(tenor)).argmin(axis=1)]
        trade, gap = exact_trade(course, days, maturity, nights), np.full((2, len(days), 3), np.nan)
        gap[:, short] = priced.moments(
            exact_trade(course, short, maturity[short], nights[short]), night_years
        )
        trades[tenor] = _each_structure(
            pnl=trade.pnl, carry=trade.carry, gap_mean=gap[0], gap_variance=gap[1]
        )
    return trades


def on_exact_grids(economy: Economy, years: int, seed: int) -> Trades:
    """The trades of `on_grids` at their true prices: what is left when interpolation is perfect."""
    course = market_of(economy, years, seed).course
    nights = np.diff(course.timetable.closes)
    days = np.arange(len(nights))
    return {
        tenor: _each_structure(pnl=exact_trade(course, days, tenor_years(tenor) + nights, nights).pnl)
        for tenor in TENORS
    }


def on_smiles(economy: Economy, years: int, seed: int) -> Trades:
    """The straddle with no surface, as `break_evens` has it."""
    course, trades = market_of(economy, years, seed).course, {}
    days = np.arange(len(course.spot))
    for tenor in TENORS:
        vols = course.implied_vols(
            days, tenor_years(tenor), np.log(np.tile([0.95, 1.0, 1.05], (len(days), 1)))
        )
        smiles = smile_through(*vols.T, wing=0.05)
        moves = DailyMoves.between(days.astype("datetime64[D]"), course.spot, smiles, days[1:] > 0)
        trades[tenor] = [straddle_on_smile(tenor, moves, Settings())]
    return trades


def on_grids(economy: Economy, years: int, seed: int) -> Trades:
    market = market_of(economy, years, seed)
    grids = rows_by_day(market.rows(VOL_GRID))
    rival = lru_cache(maxsize=2)(lambda day: rival_of(grids[day.date], day))

    def snapshots() -> Iterator[Snapshot]:
        for date, rows in grids.items():
            fitted = fit_grid(date, rows, market.market, "auto").fitted
            assert fitted is not None
            yield Snapshot(
                market.market, date, fitted.market, None, True, None, recall=_unused, inspect=_unused
            )

    names = [each.name for each in fields(TradedDays)]
    table = np.full((len(TENORS), len(SMILE_TRADES), len(names), market.days - 1), np.nan)
    for day, pair in enumerate(pairwise(snapshots())):
        night = Night(*pair, BreakEven(), rival)
        for place, tenor in enumerate(TENORS):
            for record in night.records(tenor):
                table[place, SMILE_TRADES.index(record["structure"]), :, day] = [
                    record[name] for name in names
                ]
    return {tenor: [TradedDays(*each) for each in rows] for tenor, rows in zip(TENORS, table, strict=True)}


def verdict_rates(runs: list[TradedDays], window: int) -> tuple[float, float]:
    """The percentages of full windows that are called rich, and cheap."""
    sides = np.concatenate([mean_pnl(run, window, CONFIDENCE).side[window - 1 :] for run in runs])
    return 100 * np.mean(sides == -1), 100 * np.mean(sides == 1)


def exact_trade(course: Course, days: Ints, maturity: Floats, nights: Floats) -> Overnight:
    left = maturity - nights
    growth = (
        course.spot[days + 1]
        * course.curve.growth(left)
        / (course.spot[days] * course.curve.growth(maturity))
    )
    return Overnight(
        ExpirySmile(maturity, partial(course.implied_vols, days, maturity)),
        ExpirySmile(left, partial(course.implied_vols, days + 1, left)),
        growth,
        _deviation(course, days, maturity),
    )


def _each_structure(**columns: Floats) -> list[TradedDays]:
    unknown = np.full_like(columns["pnl"], np.nan)
    by_field = np.array([columns.get(each.name, unknown) for each in fields(TradedDays)])
    return [TradedDays(*by_field[..., place]) for place in range(len(SMILE_TRADES))]


def _deviation(course: Course, days: Ints, maturity: Floats) -> Floats:
    return course.implied_vols(days, maturity, np.zeros((len(days), 1)))[:, 0] * np.sqrt(maturity)


@cache
def _listed_maturities(years: int) -> Floats:
    market = market_of(BLACK, years, seed=0)
    return np.array([list(market.expiries(day).values()) for day in range(market.days)])


def _unused(_: object) -> None:
    raise NotImplementedError("a night's trade needs no past")


def _report(name: str, runs: list[Trades]) -> None:
    for tenor in TENORS:
        cells = []
        for place in range(len(runs[0][tenor])):
            rates = [verdict_rates([run[tenor][place] for run in runs], window) for window in WINDOWS]
            cells.append(" / ".join(f"{rich + cheap:.1f}" for rich, cheap in rates))
            if name == TWIN and MEASURES[place].name == "skew":
                cells[-1] = "rich: " + " / ".join(f"{rich:.1f}" for rich, _ in rates)
        print(f"| {name} | {tenor} | {' | '.join(cells)} |", flush=True)


_SOURCES = {"chains": on_chains, "grids": on_grids, "exact-grids": on_exact_grids, "smiles": on_smiles}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", choices=_SOURCES)
    parser.add_argument("--years", type=int, default=200, help=f"of each market, in runs of {YEARS_A_RUN}")
    parser.add_argument("--market", action="append", choices=MARKETS, help="by default, all")
    arguments = parser.parse_args()
    trade, years = _SOURCES[arguments.source], arguments.years
    print(f"Percent of {' / '.join(map(str, WINDOWS))}-day windows with a verdict, over {years} years\n")
    print("| Market | Tenor | Vol | Skew | Convexity |\n|---|---|---|---|---|")
    for name in arguments.market or MARKETS:
        _report(
            name, [trade(MARKETS[name], YEARS_A_RUN, seed) for seed in range(1, years // YEARS_A_RUN + 1)]
        )


if __name__ == "__main__":
    main()
