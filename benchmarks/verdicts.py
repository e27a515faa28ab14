"""How often a verdict is given in fair markets, where each one is false, and in their mispriced twins.

Chains have monthly expiries and are read at their exact prices, with no fit. Grids are fitted day by day as in a
run, which takes far longer. Every rolling window counts, so neighbours overlap.

    python benchmarks/verdicts.py {chains,calendars,grids,exact-grids,smiles} [--years 200]
"""

import argparse
import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np

from compute.arrays import Floats, Ints
from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import smile_through
from compute.surface.coverage import STRIKE_MARGIN
from compute.synthetic.course import Course
from compute.synthetic.economies import BLACK, FAIR, TWO_FACTOR, Economy
from compute.time import tenor_years
from compute.traded import gaps
from compute.traded.calendar import FAR_OVER_NEAR, OvernightCalendar
from compute.traded.gaps import ImpliedGaps
from compute.traded.interval import TradedDays, mean_pnl
from compute.traded.overnight import ExpirySmile, Overnight
from pipeline.market.snapshot import Snapshot
from pipeline.market.surfaces import rows_by_day
from pipeline.report.vocabulary import JUDGED, MEASURES, TERM, Measure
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
TERM_TWIN = "two_factor, term structure mispriced"
MARKETS = FAIR | {TWIN: TWO_FACTOR.with_skew_edge(), TERM_TWIN: TWO_FACTOR.with_term_edge()}
FIVE_PERCENT_STEPS = tuple(np.linspace(0.8, 1.2, 9).round(2))

# The synthetic chains list strikes this many standard deviations down and up.
_LISTED = np.array([5.0, 3.0])

# By tenor, one for each measure.
Trades = dict[str, list[TradedDays]]


def market_of(economy: Economy, years: int, seed: int) -> SyntheticMarket:
    return SyntheticMarket(economy, 252 * years + 1, seed, dt.date(2010, 1, 4), moneyness=FIVE_PERCENT_STEPS)


def on_chains(economy: Economy, years: int, seed: int) -> Trades:
    chains = _Chains(market_of(economy, years, seed).course, _listed_maturities(years))
    return {tenor: chains.traded(exact_trade, tenor_years(tenor)) for tenor in TENORS}


def calendars_on_chains(economy: Economy, years: int, seed: int) -> Trades:
    """At the first tenor alone, as no expiry is far enough for the next."""
    chains = _Chains(market_of(economy, years, seed).course, _listed_maturities(years))
    near = tenor_years(TENORS[0])
    return {TENORS[0]: chains.traded(exact_calendar, near, FAR_OVER_NEAR * near)}


class _Chains:
    """`listed` has each day's maturities."""

    def __init__(self, course: Course, listed: Floats) -> None:
        closes, variance_years = course.timetable.closes, course.timetable.variance_years
        front = variance_years(closes, closes + listed[:, 0])
        short = np.flatnonzero((front[:-1] >= gaps.SHORTEST) & (front[:-1] <= gaps.LONGEST))
        deviation = _deviation(course, short, listed[short, 0])
        reach = deviation[:, None] * (_LISTED + STRIKE_MARGIN)
        prices = partial(course.time_values, short, listed[short, 0])
        self._priced = ImpliedGaps.read(prices, front[short], deviation, reach)
        self._course, self._listed, self._short = course, listed[:-1], short
        self._nights, self._night_years = np.diff(closes), variance_years(closes[short], closes[short + 1])

    def traded(self, exact: Callable[..., Overnight | OvernightCalendar], *tenors: float) -> list[TradedDays]:
        def on(days: Ints) -> Overnight | OvernightCalendar:
            nearest = (np.abs(self._listed[days] - tenor).argmin(axis=1) for tenor in tenors)
            return exact(
                self._course, days, *(self._listed[days, each] for each in nearest), self._nights[days]
            )

        trade = on(np.arange(len(self._nights)))
        pnl, carry = (each.reshape(len(self._nights), -1) for each in (trade.pnl, trade.carry))
        gap = np.full((2, *pnl.shape), np.nan)
        gap[:, self._short] = self._priced.moments(on(self._short), self._night_years)
        return _each_structure(pnl=pnl, carry=carry, gap_mean=gap[0], gap_variance=gap[1])


def on_exact_grids(economy: Economy, years: int, seed: int) -> Trades:
    """The trades of `on_grids` at their true prices: what is left when interpolation is perfect."""
    course = market_of(economy, years, seed).course
    nights = np.diff(course.timetable.closes)
    days = np.arange(len(nights))
    trades = {
        tenor: _each_structure(pnl=exact_trade(course, days, tenor_years(tenor) + nights, nights).pnl)
        for tenor in TENORS
    }
    near, far = (ratio * tenor_years(TENORS[0]) + nights for ratio in (1, FAR_OVER_NEAR))
    trades[TENORS[0]] += _each_structure(pnl=exact_calendar(course, days, near, far, nights).pnl[:, None])
    return trades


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

    names, structures = [each.name for each in fields(TradedDays)], [each.structure for each in JUDGED]
    table = np.full((len(TENORS), len(structures), len(names), market.days - 1), np.nan)
    for day, pair in enumerate(pairwise(snapshots())):
        night = Night(*pair, BreakEven(), rival)
        for place, tenor in enumerate(TENORS):
            for record in night.records(tenor):
                table[place, structures.index(record["structure"]), :, day] = [record[name] for name in names]
    return {
        tenor: [TradedDays(*each) for each in rows if np.isfinite(each).any()]
        for tenor, rows in zip(TENORS, table, strict=True)
    }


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


def exact_calendar(
    course: Course, days: Ints, near: Floats, far: Floats, nights: Floats
) -> OvernightCalendar:
    return OvernightCalendar(
        *(exact_trade(course, days, each, nights) for each in (near, far)), tenor_years(TENORS[0])
    )


def _each_structure(**columns: Floats) -> list[TradedDays]:
    unknown = np.full_like(columns["pnl"], np.nan)
    by_field = np.array([columns.get(each.name, unknown) for each in fields(TradedDays)])
    return [TradedDays(*by_field[..., place]) for place in range(unknown.shape[-1])]


def _deviation(course: Course, days: Ints, maturity: Floats) -> Floats:
    return course.implied_vols(days, maturity, np.zeros((len(days), 1)))[:, 0] * np.sqrt(maturity)


@cache
def _listed_maturities(years: int) -> Floats:
    market = market_of(BLACK, years, seed=0)
    return np.array([list(market.expiries(day).values()) for day in range(market.days)])


def _unused(_: object) -> None:
    raise NotImplementedError("a night's trade needs no past")


def _report(name: str, runs: list[Trades], measures: Sequence[Measure]) -> None:
    for tenor, own in runs[0].items():
        cells = []
        for place, measure in enumerate(measures[: len(own)]):
            rates = [verdict_rates([run[tenor][place] for run in runs], window) for window in WINDOWS]
            cells.append(" / ".join(f"{rich + cheap:.1f}" for rich, cheap in rates))
            if (name, measure.name) in ((TWIN, "skew"), (TERM_TWIN, "term")):
                cells[-1] = "rich: " + " / ".join(f"{rich:.1f}" for rich, _ in rates)
        print(f"| {name} | {tenor} | {' | '.join(cells)} |", flush=True)


_SOURCES = {
    "chains": (on_chains, MEASURES),
    "calendars": (calendars_on_chains, (TERM,)),
    "grids": (on_grids, JUDGED),
    "exact-grids": (on_exact_grids, JUDGED),
    "smiles": (on_smiles, MEASURES[:1]),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", choices=_SOURCES)
    parser.add_argument("--years", type=int, default=200, help=f"of each market, in runs of {YEARS_A_RUN}")
    parser.add_argument("--market", action="append", choices=MARKETS, help="by default, all")
    arguments = parser.parse_args()
    (trade, measures), years = _SOURCES[arguments.source], arguments.years
    print(f"Percent of {' / '.join(map(str, WINDOWS))}-day windows with a verdict, over {years} years\n")
    print(
        "| Market | Tenor |",
        " | ".join(each.label for each in measures),
        "|\n|---|---|" + "---|" * len(measures),
    )
    for name in arguments.market or MARKETS:
        seeds = range(1, years // YEARS_A_RUN + 1)
        _report(name, [trade(MARKETS[name], YEARS_A_RUN, seed) for seed in seeds], measures)


if __name__ == "__main__":
    main()
