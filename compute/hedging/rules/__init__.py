"""The hedge rules, by the name that a spec file gives them."""

from compute.hedging.rules.black import EntryVol, FixedVol, Unhedged, WorldVol
from compute.hedging.rules.historical import ForecastVol, SampleVol
from compute.hedging.rules.leland import Leland
from compute.hedging.rules.local_vol import LocalVolDelta
from compute.hedging.rules.rule import Rule
from compute.hedging.rules.smile import MinVariance, SmileDelta, StickyStrike
from compute.hedging.rules.trailing import RealisedVol
from compute.hedging.rules.uncertain_vol import UncertainVol
from compute.hedging.rules.variance import DeltaGamma, LogContract

RULES: dict[str, type[Rule]] = {
    "none": Unhedged,
    "entry_vol": EntryVol,
    "fixed": FixedVol,
    "world_vol": WorldVol,
    "realised_vol": RealisedVol,
    "sample_vol": SampleVol,
    "forecast": ForecastVol,
    "smile": SmileDelta,
    "sticky_strike": StickyStrike,
    "min_variance": MinVariance,
    "local_vol": LocalVolDelta,
    "leland": Leland,
    "uncertain_vol": UncertainVol,
    "log_contract": LogContract,
    "delta_gamma": DeltaGamma,
}
