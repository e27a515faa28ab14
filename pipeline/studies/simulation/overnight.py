"""The simulations of `skewline run`: the three hedged structures, and the break-even smiles, in each world."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import Smile
from compute.hedging.timeline import Timeline
from compute.instruments.structures import SMILE_TRADES
from compute.simulation.break_even import Held
from compute.simulation.engine import Simulation, summarise
from compute.simulation.worlds import Bootstrapped, LocalVol, SkewDynamics
from compute.surface.market import Curve
from compute.surface.ssvi import surface_from_smile
from compute.time import DAY, CalendarTime, tenor_years
from compute.vector.precision import Precision
from pipeline.market.history import MarketHistory
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.specs.fields import MAX_MATURITY, MAX_STEPS
from pipeline.specs.hedge import HedgeSpec
from pipeline.specs.keys import Refusal, Unavailable
from pipeline.specs.position import PositionSpec
from pipeline.studies.simulation.build import ScenarioBuilder
from pipeline.studies.simulation.cases import Case, CaseSet
from pipeline.studies.simulation.spec import MarketSpec, ScenarioSpec, WorldSpec
from pipeline.studies.simulation.tables import PNL_STATS, SIMULATED_BREAK_EVEN, TABLES
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results, merge_results

STAGE = "simulate"

# Days are simulated this many at a time, so that a long range does not hold all its surfaces at once.
_DAYS_AT_ONCE = 32


def simulate(context: Context, underlying: str) -> Results:
    days, findings = _days(context, underlying)
    parts: list[Results] = [{table: table.empty() for table in TABLES}]
    for start in range(0, len(days), _DAYS_AT_ONCE):
        planner = _Planner(ScenarioBuilder(context.store, context.settings), context.settings, underlying)
        for day in days[start : start + _DAYS_AT_ONCE]:
            for tenor in context.settings.smiles.tenors:
                planner.add(day, tenor)
        parts.append(CaseSet(planner.cases).run(context, f"{underlying} {STAGE}"))
        findings += [*planner.findings, *_doubts(parts[-1])]
    context.store.history.replace_all(QUALITY, underlying, quality_rows(STAGE, findings), section=STAGE)
    return merge_results(parts)


def warm_up() -> None:
    """Compile, or load from the disk cache, every kernel that `simulate` needs by default."""
    smile, levels = Smile(0.2, 0.0, 0.0), np.full(1, 0.2)
    moves = DailyMoves(np.zeros(1, "datetime64[D]"), *[levels] * 7)
    worlds = (
        LocalVol(surface_from_smile(0.2, 0.0, 0.0, DAY, 0.05)),
        SkewDynamics(0.2, skew=0.0, convexity=0.0, beta=0.0),
        Bootstrapped(0.2, moves, block_days=1),
    )
    timeline = Timeline.even(100.0, Curve.flat(), CalendarTime(DAY), 1)
    for world in worlds:
        positions = Held(smile, 0.05).positions(world, timeline, 1)
        summarise(Simulation(timeline, world, positions, 2, 0, precision=Precision.SINGLE))


def _days(context: Context, underlying: str) -> tuple[Sequence[dt.date], list[Finding]]:
    wanted = context.settings.simulation
    history = MarketHistory(context.store, context.settings, underlying)
    calibrated = history.calibrations()["date"].to_pylist() if wanted.worlds else []
    days = [day for day in calibrated if (wanted.start or day) <= day <= (wanted.end or day)]
    if calibrated and not days:
        detail = (
            "No calibrated day lies between simulation.start and simulation.end, so nothing was simulated."
        )
        return [], [Finding(calibrated[-1], "nothing_to_simulate", 1, detail)]
    return days if wanted.start else days[-1:], []


@dataclass
class _Planner:
    """Gathers the scenarios that can be simulated, and the reasons why the others cannot."""

    builder: ScenarioBuilder
    settings: Settings
    underlying: str
    cases: list[Case] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def add(self, day: dt.date, tenor: str) -> None:
        market = MarketSpec(underlying=self.underlying, date=day)
        try:
            self.builder.markets.marks(market, CalendarTime(tenor_years(tenor)))
        except Refusal as refusal:
            self._leave_out(day, "tenor_not_simulated", f"The {tenor} tenor", refusal)
            return
        for model in dict.fromkeys(self.settings.simulation.worlds):
            for structure in SMILE_TRADES:
                try:
                    self._add_case(market, tenor, model, structure)
                except Refusal as refusal:
                    if structure == SMILE_TRADES[0]:  # a straddle needs nothing but the world
                        self._leave_out(day, "world_not_simulated", f"The {model} world", refusal)
                        break
                    self._leave_out(day, "structure_not_simulated", f"The {tenor} {structure}", refusal)

    def _add_case(self, market: MarketSpec, tenor: str, model: str, structure: str) -> None:
        settings, maturity = self.settings, tenor_years(tenor)
        steps = CalendarTime(maturity).average_trading_days * (
            1 if model == "bootstrap" else settings.simulation.steps_per_day
        )
        if steps > MAX_STEPS or maturity > MAX_MATURITY:
            raise Refusal(f"it would pass the limit of {MAX_STEPS:,} steps or {MAX_MATURITY:g} years")
        spec = ScenarioSpec(
            market=market,
            world=WorldSpec(model=model, scaled=settings.simulation.scaled_bootstrap),
            position=PositionSpec(structure=structure, maturity=maturity, sizing="gamma"),
            hedge=HedgeSpec(steps=steps),
        )
        name = f"{self.underlying}-{market.date}-{tenor}-{model}-{structure}"
        scenario = self.builder.build(spec)
        sample = settings.paths, settings.paths, settings.seed, Precision(settings.simulation.precision)
        self.cases.append(Case(name, "of `skewline run`", scenario, *sample, tenor))

    def _leave_out(self, day: dt.date, code: str, what: str, refusal: Refusal) -> None:
        reason = f"it {refusal.__cause__}" if isinstance(refusal.__cause__, Unavailable) else str(refusal)
        cause = reason.split(". ")[0]  # the remedy that follows is for the author of a sweep
        self.findings.append(Finding(day, code, 1, f"{what} was not simulated: {cause}."))


def _doubts(results: Results) -> Iterator[Finding]:
    for row in results[SIMULATED_BREAK_EVEN].filter(pc.field("note").is_valid()).to_pylist():
        detail = f"A {row['tenor']} break-even in the {row['world_model']} world is null. {row['note']}"
        yield Finding(row["date"], "simulated_break_even_null", 1, detail)
    straddles = pc.field("position_structure") == SMILE_TRADES[0]
    for row in results[PNL_STATS].filter(straddles & (pc.field("mean_limited_steps") > 0)).to_pylist():
        share = row["mean_limited_steps"] / row["world_steps"]
        detail = f"The {row['world_model']} world held its vol to a limit on {share:.4%} of steps at {row['tenor']}."
        yield Finding(
            row["date"], "simulated_vol_limited", round(row["mean_limited_steps"] * row["paths"]), detail
        )
