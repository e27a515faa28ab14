"""The hedge rules, by the name that a sweep file gives them."""

from compute.simulation.rules.black import FixedVol, Implied, Unhedged, WorldVol
from compute.simulation.rules.local_vol import LocalVolDelta
from compute.simulation.rules.rule import Rule
from compute.simulation.rules.smile import MinVariance, SmileDelta, StickyStrike
from compute.simulation.rules.trailing import TrailingVol

RULES: dict[str, type[Rule]] = {
    "none": Unhedged,
    "implied": Implied,
    "fixed": FixedVol,
    "world_vol": WorldVol,
    "trailing": TrailingVol,
    "smile": SmileDelta,
    "sticky_strike": StickyStrike,
    "min_variance": MinVariance,
    "local_vol": LocalVolDelta,
}
