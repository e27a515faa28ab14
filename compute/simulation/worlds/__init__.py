"""The worlds, by the name that a sweep file gives them."""

from compute.simulation.paths import World
from compute.simulation.worlds.bates import Bates
from compute.simulation.worlds.bootstrap import Bootstrapped
from compute.simulation.worlds.fitted import FittedBates, FittedHeston
from compute.simulation.worlds.gbm import Gbm
from compute.simulation.worlds.heston import Heston
from compute.simulation.worlds.local_vol import LocalVol
from compute.simulation.worlds.sabr import Sabr
from compute.simulation.worlds.skew_dynamics import SkewDynamics

WORLDS: dict[str, type[World]] = {
    "gbm": Gbm,
    "local_vol": LocalVol,
    "heston": Heston,
    "bates": Bates,
    "fitted_heston": FittedHeston,
    "fitted_bates": FittedBates,
    "sabr": Sabr,
    "skew_dynamics": SkewDynamics,
    "bootstrap": Bootstrapped,
}
