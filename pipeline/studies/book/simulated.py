"""A book's holdings of one underlying through the hedging simulator, over the next few days."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from compute.breakeven.smile import Smile, smile_through
from compute.hedging.hedger import Hedge
from compute.hedging.rules import RULES, MinVariance
from compute.hedging.timeline import Timeline
from compute.instruments.option import CALL, PUT, Option
from compute.instruments.position import Future, Leg, Position, Share
from compute.instruments.swaps import Swap
from compute.risk.perturbed import Perturbed
from compute.risk.revaluation import Revaluation
from compute.simulation.engine import BrokenPathError, Simulation, summarise
from compute.simulation.exit_marks import LocalVolMarks, SurfaceMarks
from compute.simulation.hedged import HedgedPosition
from compute.simulation.marking import Marking
from compute.simulation.summary import Summary
from compute.simulation.worlds import LocalVol
from compute.surface.market import MarketSurface
from compute.time import DAY, CalendarTime, tenor_years
from pipeline.settings import Settings
from pipeline.specs.keys import Refusal, Unavailable
from pipeline.specs.position import PositionSpec
from pipeline.store.store import Store
from pipeline.studies.book.tables import PERCENTILES
from pipeline.studies.simulation.build import ScenarioBuilder, Setting
from pipeline.studies.simulation.spec import RULE_ALIASES, MarketSpec, ScenarioSpec, WorldSpec

# A large position gets fewer paths: no more than this many paths times legs.
_PATH_LEGS, _LEAST_PATHS = 5_000_000, 1024
_WIDEST_WING = 0.5


@dataclass(frozen=True)
class Exposed:
    """`position` is what `book` holds of `underlying`, in the market of `date`."""

    book: str
    underlying: str
    date: dt.date
    position: Position


def simulate(store: Store, settings: Settings, task: tuple[Exposed, str]) -> list[dict[str, Any]]:
    """The rows of `book_simulation` for one position in one world. Its rules share their paths."""
    (exposed, model), wanted = task, settings.book.simulation
    keys = {"book": exposed.book, "underlying": exposed.underlying, "world": model, "days": wanted.days}
    try:
        setting = _setting(store, settings, exposed, model)
        hedges = {name: hedge for name in wanted.rules if (hedge := _hedge(name, setting))}
        found = dict(
            zip(hedges, _outcomes(setting, settings, exposed.position, list(hedges.values())), strict=True)
        )
        reason = "Not simulated: the rule needs a beta, which too short a history does not give."
    except (Refusal, BrokenPathError) as refusal:
        cause = f"it {refusal.__cause__}" if isinstance(refusal.__cause__, Unavailable) else str(refusal)
        found, reason = {}, f"Not simulated: {cause.split('. ')[0]}."
    return [keys | {"rule": name} | found.get(name, {"detail": reason}) for name in wanted.rules]


def _setting(store: Store, settings: Settings, exposed: Exposed, model: str) -> Setting:
    """The world is that of the first tenor, as in the run's own simulations, or of the horizon if that is longer."""
    years = max(tenor_years(settings.smiles.tenors[0]), settings.book.simulation.days * DAY)
    spec = ScenarioSpec(
        market=MarketSpec(underlying=exposed.underlying, date=exposed.date),
        world=WorldSpec(model=model, scaled=settings.simulation.scaled_bootstrap),
        position=PositionSpec(structure="straddle", maturity=years),
        hedge={"rule": "none"},
    )
    return ScenarioBuilder(store, settings).build(spec).setting


def _hedge(name: str, setting: Setting) -> Hedge | None:
    if (rule := RULES[RULE_ALIASES.get(name, name)]) is not MinVariance:
        return Hedge(rule())
    try:
        return Hedge(MinVariance(setting.marks.single_factor.beta))
    except Unavailable:
        return None


def _outcomes(
    setting: Setting, settings: Settings, held: Position, hedges: list[Hedge]
) -> Iterator[dict[str, Any]]:
    timeline, surface, days = setting.timeline, setting.marks.surface, settings.book.simulation.days
    market, steps = (
        MarketSurface(timeline.spot, timeline.curve, surface),
        timeline.maturity.average_trading_days,
    )
    dates = [date.elapsed for date in timeline.dates[:: timeline.steps // steps][1 : days + 1]]
    position = Position(tuple(leg for each in held.legs for leg in _simulated(each, market, dates)))
    marks = (LocalVolMarks if isinstance(setting.world, LocalVol) else SurfaceMarks)(surface)
    smiles = tuple(_smile(market, timeline, maturity) for maturity in position.maturities)
    marking = Marking(setting.marks.smile, setting.atm_ratio, expiries=smiles, exit=marks)
    paths = min(
        settings.paths, settings.book.simulation.paths, max(_PATH_LEGS // len(position.legs), _LEAST_PATHS)
    )
    hedged = tuple(HedgedPosition(position, hedge, steps, closed_after=days) for hedge in hedges)
    if hedged:
        summary = summarise(
            Simulation(timeline, setting.world, hedged, paths, settings.seed, marking=marking)
        )
        # The simulator takes a swap to be entered for nothing.
        swaps = Position(tuple(leg for leg in position.legs if isinstance(leg.instrument, Swap)))
        worth = float(Revaluation(swaps).values(Perturbed(market)).sum())
        for number in range(len(hedged)):
            yield _statistics(summary, number, worth, settings.book.levels[-1]) | {"detail": marks.assumes}


def _simulated(leg: Leg, market: MarketSurface, dates: list[CalendarTime]) -> Iterator[Leg]:
    """As European, and expiring on the nearest of `dates` if within them. A future is a call less a put."""
    if isinstance(held := leg.instrument, Share):
        yield leg
        return
    maturity = held.maturity
    if maturity.years <= dates[-1].years + 1e-6:
        maturity = min(dates, key=lambda date: abs(date.years - held.maturity.years))
    if isinstance(held, Future):
        forward, size = (
            float(market.forward(maturity.years)),
            leg.quantity / float(market.discount(maturity.years)),
        )
        for sign in (CALL, PUT):
            yield from _simulated(Leg(Option(sign, forward, maturity), sign * size), market, dates)
    elif isinstance(held, Option):
        vol = float(market.implied_vol(held.strike, maturity.years))
        yield Leg(Option(held.sign, held.strike, maturity), leg.quantity, vol)
    else:
        yield Leg(replace(held, maturity=maturity), leg.quantity)


def _smile(market: MarketSurface, timeline: Timeline, maturity: CalendarTime) -> tuple[float, Smile]:
    """The parabola through a standard deviation each way, in the timeline's variance time."""
    life, wing = timeline.variance_time(maturity), min(market.surface.deviation(maturity.years), _WIDEST_WING)
    vols = market.surface.implied_vol(maturity.years, np.log([1 - wing, 1.0, 1 + wing]))
    down, middle, up = np.asarray(life.vol(maturity.total_variance(vols)))
    return life.years, smile_through(down, middle, up, wing)


def _statistics(summary: Summary, number: int, worth: float, level: float) -> dict[str, Any]:
    moments, sketch = summary.moments, summary.sketches[number]
    distribution, std = sketch.distribution(), math.sqrt(moments.covariance[number, number])
    tail, quantiles = distribution.lower_tail(1 - level), distribution.quantiles(np.array(PERCENTILES) / 100)
    return {
        "paths": moments.count,
        "mean": moments.mean[number] - worth,
        "std_error": std / math.sqrt(moments.count),
        "std": std,
        **{f"quantile_{each:02d}": value - worth for each, value in zip(PERCENTILES, quantiles, strict=True)},
        "var": worth - tail.quantile,
        "expected_shortfall": worth - tail.mean,
    }
