"""From the sections of a scenario to the objects that the simulator runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from compute.breakeven.single_factor import modelled_vol_change
from compute.simulation.clock import Clock
from compute.simulation.options import HedgedOptions
from compute.simulation.paths import World
from compute.simulation.rules import RULES, Unhedged
from compute.simulation.swaps import Swap
from compute.simulation.triggers import TRIGGERS, OnClock, Trigger
from compute.simulation.worlds import WORLDS, Bootstrap, LocalVol, SkewDynamics
from compute.time import DAY
from pipeline.settings import Settings
from pipeline.specs.keys import Keys, Refusal, Unavailable
from pipeline.store.store import Store
from pipeline.studies.simulation import structures
from pipeline.studies.simulation.marks import Markets, Marks
from pipeline.studies.simulation.spec import MAX_STEPS, ScenarioSpec, WorldSpec

# Past this deviation of ln S, the spot's mean rests on paths too rare to be drawn, and errors are understated.
_WIDEST_DEVIATION = 3.0


@dataclass(frozen=True, eq=False)
class Setting:
    """A market and the paths of a world. Scenarios with the same `Setting` object can share their paths."""

    marks: Marks
    world: World
    clock: Clock
    columns: dict[str, Any]

    @property
    def atm_ratio(self) -> float:
        """The market's ATM vol over the world's own at the entry. A local vol is the market's already."""
        return self.marks.atm_vol / (self.columns.get("world_vol") or self.marks.atm_vol)

    def vol_at(self, moneyness: float) -> float:
        """Options are marked on the surface that a local-vol world reprices."""
        return self.marks.vol(moneyness, on_surface=isinstance(self.world, LocalVol))


@dataclass(frozen=True, eq=False)
class Scenario:
    """`columns` holds each key that shapes the scenario, as `<section>_<key>`, with defaults filled in."""

    setting: Setting
    position: HedgedOptions | Swap
    columns: dict[str, Any]

    @property
    def premium(self) -> float:
        return self.position.premium(self.setting.clock) if isinstance(self.position, HedgedOptions) else 0.0

    @property
    def vega(self) -> float:
        if isinstance(self.position, HedgedOptions):
            return structures.vega(self.position.legs, self.setting.clock)
        return self.position.quantity * self.setting.clock.discount


class ScenarioBuilder:
    """Builds scenarios, or raises `Refusal`. It writes nothing, and needs a store only for calibrated days."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.markets = Markets(store, settings)
        self._worlds: dict[tuple[Marks, WorldSpec], tuple[World, dict[str, Any]]] = {}
        self._settings: dict[tuple[Any, ...], Setting] = {}

    def build(self, spec: ScenarioSpec) -> Scenario:
        position, hedge = Keys("position", spec.position), Keys("hedge", spec.hedge)
        name, _ = position.choose("structure", structures.OPTIONS | structures.SWAPS)
        marks = self.markets.marks(spec.market, position.take("maturity"))
        steps = hedge.take("steps", max(1, round(marks.maturity / DAY)))
        setting = self._setting(marks, spec.world, steps)
        held: HedgedOptions | Swap
        if name in structures.SWAPS:
            hedge.choose("rule", RULES, "none")
            hedge.note("rule", "none")  # a swap is never hedged, though the options beside it in a grid are
            held = structures.swap(name, position, marks, steps)
        else:
            legs = structures.legs(name, position, marks, setting.clock, setting.vol_at)
            rule = hedge.build("rule", RULES, "implied", _rule_supplies(setting))
            held = HedgedOptions(legs, rule, steps, *_trading(hedge, isinstance(rule, Unhedged)))
        return Scenario(setting, held, setting.columns | position.used | hedge.used)

    def _setting(self, marks: Marks, spec: WorldSpec, hedge_steps: int) -> Setting:
        if (marks, spec) not in self._worlds:
            keys = Keys("world", spec)
            self._worlds[marks, spec] = (
                keys.build("model", WORLDS, "gbm", _world_supplies(keys, marks)),
                keys.used,
            )
        world, used = self._worlds[marks, spec]
        steps = spec.steps or world.path_steps(marks.maturity, hedge_steps)
        clock = Clock(marks.spot, marks.curve, marks.maturity, steps, spec.drift)
        _check_steps(world, used["world_model"], clock, hedge_steps)
        _check_spread(used.get("world_vol", marks.atm_vol), marks.maturity)
        identity = marks, spec.drift, steps, *used.items()
        if identity not in self._settings:
            carry = round(math.log(clock.forward / clock.spot) / clock.maturity, 10) + 0.0
            own = {"world_steps": steps, "world_drift": carry if spec.drift is None else spec.drift}
            self._settings[identity] = Setting(marks, world, clock, marks.columns | used | own)
        return self._settings[identity]


def _check_steps(world: World, model: str, clock: Clock, hedge_steps: int) -> None:
    try:
        world.check(clock)
    except ValueError as error:
        raise Refusal(f'world.model = "{model}" cannot run: {error}') from error
    if clock.steps % hedge_steps:
        raise Refusal(
            f"`hedge.steps` = {hedge_steps} does not divide the {clock.steps} steps of the {model} world's paths. "
            "Change it, or `world.steps`"
        )
    if clock.steps > MAX_STEPS:
        raise Refusal(
            f"the paths would take {clock.steps:,} steps, past the limit of {MAX_STEPS:,}. Set `world.steps`"
        )


def _check_spread(vol: float, maturity: float) -> None:
    if vol * math.sqrt(maturity) > _WIDEST_DEVIATION:
        raise Refusal(
            f"a vol of {vol:g} over {maturity:g} years is past the limit of {_WIDEST_DEVIATION:g} for vol times the "
            "root of maturity. Lower `world.vol` or `position.maturity`"
        )


def _trading(hedge: Keys, unhedged: bool) -> tuple[Trigger, float]:
    if unhedged:
        return OnClock(), 0.0
    return hedge.build("trigger", TRIGGERS, "clock", {}), hedge.take("cost", 0.0)


def _market_supplies(marks: Marks) -> dict[str, Callable[[], Any]]:
    return {
        "surface": lambda: marks.surface,
        "atm_vol": lambda: marks.atm_vol,
        "skew": lambda: float(marks.quoted_smile().skew),
        "convexity": lambda: float(marks.quoted_smile().convexity),
        "moves": lambda: marks.moves,
    }


def _world_supplies(keys: Keys, marks: Marks) -> dict[str, Callable[[], Any]]:
    """What a world's field gets when the spec has no key for it."""
    supplies = _market_supplies(marks)
    supplies |= {"vol": supplies["atm_vol"], "theta": lambda: keys.used["world_vol"] ** 2}
    if marks.history is not None and not keys.given("beta"):
        supplies |= {
            "beta": lambda: marks.single_factor.beta,
            "alpha": lambda: marks.single_factor.alpha,
            "noise": partial(_relative_noise, marks),
        }
    return supplies


def _rule_supplies(setting: Setting) -> dict[str, Callable[[], Any]]:
    def beta() -> float:
        if isinstance(setting.world, SkewDynamics):
            return setting.world.beta
        if isinstance(setting.world, Bootstrap):
            return setting.marks.single_factor.beta
        raise Unavailable(
            f"needs the world's beta, and {setting.columns['world_model']} has none. Use skew_dynamics or "
            'bootstrap, or rule = "smile" with your own `lambda`'
        )

    return _market_supplies(setting.marks) | {"atm_ratio": lambda: setting.atm_ratio, "beta": beta}


def _relative_noise(marks: Marks) -> float:
    moves, fit = marks.moves, marks.single_factor
    unexplained = moves.vol_change - modelled_vol_change(moves, fit.beta, fit.alpha)
    return float(np.sqrt(np.mean((unexplained / moves.atm_vol) ** 2)))
