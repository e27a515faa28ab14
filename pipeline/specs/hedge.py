"""The `[hedge]` of a sweep, a backtest or an allocation."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from compute.hedging.costs import Costs
from compute.hedging.hedger import Hedge
from compute.hedging.rules import RULES, EntryVol, LogContract, UncertainVol, Unhedged
from compute.hedging.triggers import TRIGGERS, WhalleyWilmott
from compute.instruments.swaps import VarianceSwap
from pipeline.settings.table import TomlTable
from pipeline.specs.fields import ANNUAL, MAX_STEPS, Count, Number, Rate, Vol, key
from pipeline.specs.keys import Keys, Refusal
from pipeline.specs.recipe import Recipe


class HedgeSpec(TomlTable):
    """How the position is delta-hedged. Only `log_contract` and `delta_gamma` hedge a swap."""

    rule: str | None = key("", "The rule that gives the delta; by default implied")
    steps: Count | None = key(
        "steps", "Equal intervals to maturity; by default 252 a year", ge=1, le=MAX_STEPS
    )
    vol: Vol | None = key(ANNUAL, "The vol of the fixed rule", gt=0)
    vol_shift: Vol | None = key(ANNUAL, "Added to the world's vol by the world_vol rule; by default 0")
    window: Count | None = key("steps", "Returns in the realised_vol rule; by default 21", ge=1, le=252)
    calendar_days: Count | None = key(
        "calendar days", "Window of the sample_vol rule; by default 30", ge=10, le=3650
    )
    lag: Count | None = key("trading days", "By which that vol is late; by default 0", ge=0, le=252)
    beta: Number | None = key(
        "ratio", "Of the min_variance rule; by default the world's, or a trailing fit", ge=-10, le=10
    )
    lambda_: Number | None = key("ratio", "The smile rule's lambda; by default 0", alias="lambda")
    q: Number | None = key("ratio", "The smile rule's q; by default 1")
    spacing: Rate | None = key("share of the spot", "Between the strikes that delta_gamma trades", ge=0.001)
    vol_low: Vol | None = key(ANNUAL, "The lowest vol that the uncertain_vol rule allows for", gt=0)
    vol_high: Vol | None = key(ANNUAL, "The highest", gt=0)
    trigger: str | None = key("", "When to trade; by default clock")
    move: Rate | None = key("share of the spot", "The move since the last trade that sets off the next", gt=0)
    band: Number | None = key("shares", "How far the hedge may stray from the delta", ge=0)
    risk_aversion: Number | None = key("per index point", "Of the Whalley-Wilmott band", gt=0)
    cost: Number | None = key(
        "share of traded value", "One-way cost: half the spread; by default 0", ge=0, le=0.1
    )


def read_hedge(
    keys: Keys,
    recipe: Recipe,
    spreads: Costs,
    aliases: Mapping[str, str],
    supplies: Mapping[str, Callable[[], Any]] | None = None,
) -> Hedge:
    """`spreads` are what the legs pay. `aliases` are further names of rules, and include `implied`."""
    rules = RULES | {alias: RULES[name] for alias, name in aliases.items()}
    default = "log_contract" if recipe.strip else "none" if recipe.overlay else "implied"
    name, kind = keys.choose("rule", rules, default)
    if kind.hedges_a_swap and [each.kind for each in recipe.swaps].count(VarianceSwap) != 1:
        raise Refusal(f'hedge.rule = "{name}" needs a position with one variance swap. Change the rule')
    if kind is LogContract and not recipe.has_delta:
        raise Refusal(
            f'hedge.rule = "{name}" needs a strip. Use position.structure = "replicated_variance_swap"'
        )
    if not recipe.has_delta and not kind.hedges_a_swap:
        keys.note("rule", "none")  # though the options beside it in a grid are hedged
        return Hedge(Unhedged(), costs=spreads)
    rule = keys.build("rule", rules, default, supplies or {})
    if isinstance(rule, Unhedged):
        return Hedge(rule, costs=spreads)
    trigger = keys.build("trigger", TRIGGERS, "clock", {})
    if isinstance(rule, UncertainVol):
        _check_band(rule, recipe)
    if recipe.path_options and (kind is not EntryVol or isinstance(trigger, WhalleyWilmott)):
        raise Refusal(
            "a forward start, a cliquet or a timer has only its own delta, and no Whalley-Wilmott band. "
            'Use hedge.rule = "implied" or "none", and another trigger'
        )
    return Hedge(rule, trigger, replace(spreads, hedge=keys.take("cost", 0.0)))


def _check_band(rule: UncertainVol, recipe: Recipe) -> None:
    if rule.vol_low > rule.vol_high:
        raise Refusal("`hedge.vol_low` is above `hedge.vol_high`. Swap them")
    if any(swap.kind is not VarianceSwap or swap.own for swap in recipe.swaps):
        raise Refusal(
            'hedge.rule = "uncertain_vol" prices no swap but an uncapped variance swap. Change the rule'
        )
