"""From the sections of a scenario to the objects that the simulator runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from compute.breakeven.single_factor import modelled_vol_change
from compute.hedging.costs import Costs
from compute.hedging.rules import Rule, UncertainVol
from compute.hedging.timeline import Timeline
from compute.instruments.option import Option
from compute.instruments.position import Position, Share
from compute.instruments.structures import STRUCTURES
from compute.instruments.swaps import Swap
from compute.simulation.engine import Simulation
from compute.simulation.exit_marks import ExitMarks, LocalVolMarks, SurfaceMarks, can_mark
from compute.simulation.hedged import HedgedPosition
from compute.simulation.holding import Holding
from compute.simulation.marking import Marking
from compute.simulation.overshoot import with_overshoot
from compute.simulation.paths import World
from compute.simulation.rounding import safe_precision
from compute.simulation.worlds import WORLDS, Bootstrapped, LocalVol, SkewDynamics
from compute.time import CalendarTime
from compute.vector.precision import Precision
from pipeline.settings import Settings
from pipeline.specs.fields import MAX_STEPS
from pipeline.specs.hedge import read_hedge
from pipeline.specs.keys import Keys, Refusal, Unavailable
from pipeline.specs.recipe import Recipe
from pipeline.specs.structures import read_position
from pipeline.store.store import Store
from pipeline.studies.simulation.fitting import fitted
from pipeline.studies.simulation.marks import Markets, Marks, Quoting
from pipeline.studies.simulation.spec import RULE_ALIASES, ScenarioSpec, WorldSpec

# Past this deviation of ln S, the spot's mean rests on paths too rare to be drawn, and errors are understated.
_WIDEST_DEVIATION = 3.0


@dataclass(frozen=True, eq=False)
class Setting:
    """A market and the paths of a world. Scenarios with the same `Setting` object can share their paths."""

    marks: Marks
    world: World
    timeline: Timeline
    columns: dict[str, Any]

    @property
    def atm_ratio(self) -> float:
        """The market's ATM vol over the world's own at the entry. A local vol is the market's already."""
        return self.marks.atm_vol / self._vol

    @property
    def _vol(self) -> float:
        return float(self.columns.get("world_vol") or self.marks.atm_vol)

    @cached_property
    def exit_marks(self) -> ExitMarks:
        return (LocalVolMarks if isinstance(self.world, LocalVol) else SurfaceMarks)(self.marks.surface)

    def precision(self, wanted: Precision, held: Sequence[Holding], paths: int) -> Precision:
        """Single gives way to double where its rounding could show."""
        if wanted is Precision.DOUBLE:
            return wanted
        return safe_precision(self.timeline, self.world, held, self._vol, paths)

    def simulation(
        self,
        held: Sequence[Holding],
        paths: int,
        seed: int,
        distributions: bool = True,
        precision: Precision = Precision.DOUBLE,
    ) -> Simulation:
        needs = {each.hedge.rule.needs for each in held if isinstance(each, HedgedPosition)}
        exits = any(each.closed_after for each in held if isinstance(each, HedgedPosition))
        surface = self.marks.surface if "surface" in needs else None
        marking = Marking(self.marks.smile, self.atm_ratio, surface, exit=self.exit_marks if exits else None)
        return Simulation(
            self.timeline, self.world, tuple(held), paths, seed, distributions, marking, precision
        )


@dataclass(frozen=True, eq=False)
class Scenario:
    """`columns` holds each key that shapes the scenario, as `<section>_<key>`, with defaults filled in."""

    setting: Setting
    held: HedgedPosition
    columns: dict[str, Any]

    @property
    def premium(self) -> float:
        return self.held.position.premium(self.setting.marks.spot, self.setting.marks.curve)

    @property
    def vega(self) -> float:
        return self.held.position.vega(self.setting.marks.spot, self.setting.marks.curve)


class ScenarioBuilder:
    """Builds scenarios, or raises `Refusal`. It writes nothing, and needs a store only for calibrated days."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.markets, self._wing = Markets(store, settings), settings.smiles.wing
        self._worlds: dict[tuple[Marks, WorldSpec], tuple[World, dict[str, Any]]] = {}
        self._settings: dict[tuple[Any, ...], Setting] = {}

    def build(self, spec: ScenarioSpec) -> Scenario:
        position_keys, hedge_keys = Keys("position", spec.position), Keys("hedge", spec.hedge)
        recipe, maturity = read_position(position_keys, self._wing), position_keys.take("maturity")
        expiries = sorted({each or maturity for each in recipe.maturities})
        end = min(recipe.exit or math.inf, expiries[0 if recipe.weighting else -1])
        # A date must fall on the exit, and on each expiry before it.
        *earlier, last = map(
            CalendarTime, sorted({*(each for each in expiries if each < end), end, expiries[-1]})
        )
        marks = self.markets.marks(spec.market, last)
        steps = hedge_keys.take("steps", last.average_trading_days)
        setting = self._setting(marks, spec.world, steps, tuple(earlier))

        # Options are bought on the surface that a local-vol world reprices, or on which they will be sold.
        quoting = Quoting(marks, on_surface=isinstance(setting.world, LocalVol) or end < last.years)
        try:
            closed_after = _steps_to(end, setting, steps) if end < last.years else None
        except Unavailable as error:
            raise Refusal(f"an exit before expiry {error}") from error
        position = recipe.struck(quoting)
        _check_exit(position, end)
        _note_strikes(position_keys, recipe, position, quoting)
        spreads = Costs(vol_spread=position_keys.take("vol_spread", 0.0))
        supplies: dict[str, Callable[[], Any]] = {
            "beta": partial(_beta, setting),
            "hedges_a_year": lambda: steps / last.years,
        }
        hedge = read_hedge(hedge_keys, recipe, spreads, RULE_ALIASES, supplies)
        _check_needs(hedge.rule, hedge_keys.used["hedge_rule"], marks)
        columns = setting.columns | position_keys.used | hedge_keys.used
        if columns.get("position_overshoot_charge"):
            position = with_overshoot(position, setting.timeline, steps)
        if isinstance(hedge.rule, UncertainVol):
            quote = hedge.rule.quote(position, setting.timeline)
            columns |= {"uncertain_bid": quote.bid, "uncertain_offer": quote.offer}
        return Scenario(setting, HedgedPosition(position, hedge, steps, closed_after), columns)

    def _setting(
        self, marks: Marks, spec: WorldSpec, hedge_steps: int, earlier: tuple[CalendarTime, ...]
    ) -> Setting:
        if (marks, spec) not in self._worlds:
            whole, misfit = fitted(spec, marks)
            keys = Keys("world", whole)
            self._worlds[marks, spec] = (
                keys.build("model", WORLDS, "gbm", _world_supplies(keys, marks)),
                keys.used | misfit,
            )
        world, used = self._worlds[marks, spec]
        steps = spec.steps or world.path_steps(marks.maturity, hedge_steps)
        eventful = any(marks.clock.event_times < marks.maturity.years)
        identity = marks, spec.drift, steps, (earlier or eventful) and (earlier, hedge_steps), *used.items()
        known = self._settings.get(identity)
        timeline = known.timeline if known else marks.timeline(steps, spec.drift)
        _check_steps(world, used["world_model"], timeline, hedge_steps)
        if not known:
            years = marks.maturity.years
            _check_spread(used.get("world_vol", marks.atm_vol), years)
            carry = round(math.log(marks.curve.growth(years)) / years, 10) + 0.0
            own = {"world_steps": steps, "world_drift": carry if spec.drift is None else spec.drift}
            if earlier or eventful:
                timeline = _through(timeline, earlier, hedge_steps)
            self._settings[identity] = Setting(marks, world, timeline, marks.columns | used | own)
        return self._settings[identity]


def _through(timeline: Timeline, expiries: Sequence[CalendarTime], hedge_steps: int) -> Timeline:
    try:
        return timeline.through(expiries, hedge_steps)
    except ValueError as error:
        raise Refusal(f"with {hedge_steps} steps, {error}. Raise `hedge.steps`") from error


def _steps_to(exit_years: float, setting: Setting, hedge_steps: int) -> int:
    _ = setting.exit_marks
    timeline = setting.timeline
    return int(np.abs(timeline.elapsed[:: timeline.steps // hedge_steps] - exit_years).argmin())


def _check_exit(position: Position, years: float) -> None:
    for leg in position.legs:
        if (
            not isinstance(leg.instrument, Share)
            and leg.instrument.maturity.years > years
            and not can_mark(leg)
        ):
            raise Refusal(
                "a sweep can sell only options and uncapped variance swaps before they expire. Remove `position.exit`"
            )


def _note_strikes(keys: Keys, recipe: Recipe, position: Position, quoting: Quoting) -> None:
    """A named structure's row shows the strike that its market gave it."""
    name, first = keys.used["position_structure"], position.legs[0].instrument
    if "position_swap_strike" in keys.used and isinstance(first, Swap):
        keys.note("swap_strike", first.strike)
    elif keys.used.get("position_delta") and isinstance(first, Option):
        keys.note("strike", first.strike if len(STRUCTURES[name]) == 1 else None)
    elif name in STRUCTURES:
        level = recipe.reference_level(quoting, position.maturity)
        if keys.given("strike"):
            keys.note("moneyness", keys.take("strike") / level)
        else:
            keys.note("strike", keys.take("moneyness", 1.0) * level)


def _check_steps(world: World, model: str, timeline: Timeline, hedge_steps: int) -> None:
    try:
        world.check(timeline)
    except ValueError as error:
        raise Refusal(f'world.model = "{model}" cannot run: {error}') from error
    if timeline.steps % hedge_steps:
        raise Refusal(
            f"`hedge.steps` = {hedge_steps} does not divide the {timeline.steps} steps of the {model} world's paths. "
            "Change it, or `world.steps`"
        )
    if timeline.steps > MAX_STEPS:
        raise Refusal(
            f"the paths would take {timeline.steps:,} steps, past the limit of {MAX_STEPS:,}. Set `world.steps`"
        )


def _check_spread(vol: float, maturity: float) -> None:
    if vol * math.sqrt(maturity) > _WIDEST_DEVIATION:
        raise Refusal(
            f"a vol of {vol:g} over {maturity:g} years is past the limit of {_WIDEST_DEVIATION:g} for vol times the "
            "root of maturity. Lower `world.vol` or `position.maturity`"
        )


def _check_needs(rule: Rule, name: str, marks: Marks) -> None:
    try:
        if rule.needs == "history":
            raise Unavailable("draws on the prices before the entry, so it can only be backtested")
        if rule.needs == "smile":
            marks.quoted_smile()
        if rule.needs == "surface":
            _ = marks.surface
    except Unavailable as error:
        raise Refusal(f'hedge.rule = "{name}" {error}') from error


def _world_supplies(keys: Keys, marks: Marks) -> dict[str, Callable[[], Any]]:
    """What a world's field gets when the spec has no key for it."""
    supplies: dict[str, Callable[[], Any]] = {
        "surface": lambda: marks.surface,
        "vol": lambda: marks.atm_vol,
        "kappa": _no_kappa,
        "theta": lambda: keys.used["world_vol"] ** 2,
        "skew": lambda: float(marks.quoted_smile().skew),
        "convexity": lambda: float(marks.quoted_smile().convexity),
        "moves": lambda: marks.moves,
    }
    if marks.history is not None and not keys.given("beta"):
        supplies |= {
            "beta": lambda: marks.single_factor.beta,
            "alpha": lambda: marks.single_factor.alpha,
            "noise": partial(_relative_noise, marks),
        }
    return supplies


def _no_kappa() -> float:
    raise Unavailable("needs `world.kappa`. Add it, or fit the market with fitted_heston or fitted_bates")


def _beta(setting: Setting) -> float:
    if isinstance(setting.world, SkewDynamics):
        return setting.world.beta
    if isinstance(setting.world, Bootstrapped):
        return setting.marks.single_factor.beta
    raise Unavailable(
        f"needs the world's beta, and {setting.columns['world_model']} has none. Use skew_dynamics or "
        "bootstrap, or set `hedge.beta`"
    )


def _relative_noise(marks: Marks) -> float:
    moves, fit = marks.moves, marks.single_factor
    unexplained = moves.vol_change - modelled_vol_change(moves, fit.beta, fit.alpha)
    return float(np.sqrt(np.mean((unexplained / moves.atm_vol) ** 2)))
