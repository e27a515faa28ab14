"""The sections that describe one scenario. A key left out is None here, and takes its default when built."""

import datetime as dt

from pydantic import Field, StrictBool, field_validator, model_validator

from pipeline.settings.table import TomlTable
from pipeline.specs.fields import ANNUAL, MAX_MATURITY, MAX_STEPS, MAX_VOL, Count, Number, Rate, Vol, key
from pipeline.specs.hedge import HedgeSpec
from pipeline.specs.position import PositionSpec

# The rules that these names stand for in a sweep.
RULE_ALIASES = {"implied": "entry_vol", "trailing": "realised_vol"}
# Keys whose value is itself a list, for `expand_axes`.
WHOLE_LISTS = ("world.schedule", "position.structure")


_OF_ANY_MARKET = ("underlying", "date", "rate", "dividend_yield")


class HestonSpec(TomlTable):
    """The model whose prices a stated market quotes."""

    vol: Vol | None = key(ANNUAL, "The root of today's variance in a Heston market", ge=0.01)
    kappa: Number | None = key("per year", "Its speed of reversion", ge=0, le=1000)
    theta: Number | None = key("annual variance", "Its long-run variance", ge=1e-4, le=MAX_VOL**2)
    vol_of_vol: Number | None = key(ANNUAL, "Its xi", ge=0.001, le=10)
    rho: Number | None = key("correlation", "Between its spot and its vol", ge=-0.98, le=0.98)

    @model_validator(mode="after")
    def _whole(self) -> "HestonSpec":
        if missing := [name for name, value in self if value is None]:
            raise ValueError(f"it needs `{missing[0]}`. Add it")
        return self


class MarketSpec(TomlTable):
    """The marks at the entry: a calibrated day, or a spot and rates with a quadratic smile or Heston's surface."""

    underlying: str | None = key("", "Underlying of a calibrated day in the store", min_length=1)
    date: dt.date | None = key("", "The calibrated day; by default the latest")
    spot: Number | None = key("index points", "Spot at the entry; by default 100", gt=0, le=1e9)
    rate: Rate | None = key(ANNUAL, "Continuous interest rate to maturity; by default the day's, or 0")
    dividend_yield: Rate | None = key(
        ANNUAL, "Continuous dividend yield to maturity; by default the day's, or 0"
    )
    atm_vol: Vol | None = key(ANNUAL, "Implied vol at the forward, a", gt=0)
    skew: Number | None = key("vol per log-moneyness", "S in vol(x) = a + S x + C x^2 / (2a); by default 0")
    convexity: Number | None = key("vol^2 per log-moneyness^2", "C in the same formula; by default 0")
    heston: HestonSpec | None = key("", "In place of the smile")

    @model_validator(mode="after")
    def _one_kind(self) -> "MarketSpec":
        stated = [name for name, value in self if value is not None and name not in _OF_ANY_MARKET]
        if self.underlying is not None and stated:
            raise ValueError(f"a calibrated day has its own `{stated[0]}`. Remove that key or `underlying`")
        if self.underlying is None and self.date is not None:
            raise ValueError("`date` needs `underlying`")
        if self.heston and (smile := [name for name in stated if name not in ("spot", "heston")]):
            raise ValueError(f"a Heston market has its own `{smile[0]}`. Remove that key or `heston`")
        if self.underlying is None and self.atm_vol is None and self.heston is None:
            raise ValueError("give `atm_vol`, or the `underlying` of a calibrated day")
        return self


class SwitchSpec(TomlTable):
    start: Number = Field(ge=0, le=MAX_MATURITY, description="Years from the entry")
    vol: Vol = Field(gt=0, description="The vol from then on")


class WorldSpec(TomlTable):
    """What moves the spot."""

    model: str | None = key("", "The world's name; by default gbm")
    drift: Rate | None = key(ANNUAL, "Expected growth of the spot; by default that of the forward")
    steps: Count | None = key("steps", "Steps of each path, a multiple of the hedge's", ge=1, le=MAX_STEPS)
    vol: Vol | None = key(ANNUAL, "Vol at the entry; by default the market's ATM vol", gt=0)
    schedule: tuple[SwitchSpec, ...] | None = key("", "Later vols of gbm, each with its start in years")
    kappa: Number | None = key("per year", "Speed at which the variance reverts", ge=0, le=1000)
    theta: Number | None = key(
        "annual variance", "Long-run variance; by default vol squared", ge=0, le=MAX_VOL**2
    )
    vol_of_vol: Number | None = key(ANNUAL, "Heston's xi, or SABR's nu", ge=0, le=10)
    rho: Number | None = key("correlation", "Between the spot and its vol", ge=-1, le=1)
    jump_intensity: Number | None = key("per year", "Expected number of jumps", ge=0, le=1000)
    jump_mean: Number | None = key("log return", "Mean of a jump", ge=-3, le=3)
    jump_std: Number | None = key("log return", "Standard deviation of a jump; by default 0", ge=0, le=3)
    beta: Number | None = key("ratio", "Move of the ATM vol over skew times return; by default fitted")
    alpha: Number | None = key("ratio", "Weight of the convexity term; fitted with beta, or else 0")
    noise: Rate | None = key(
        "share of the ATM vol", "A day's unexplained move; fitted with beta, or else 0", ge=0
    )
    block_days: Count | None = key("trading days", "Length of a bootstrap block; by default 5", ge=1)
    scaled: StrictBool | None = key(
        "", "Whether a bootstrap scales each day to the path's ATM vol; by default not"
    )

    @field_validator("schedule")
    @classmethod
    def _in_order(cls, schedule: tuple[SwitchSpec, ...] | None) -> tuple[SwitchSpec, ...] | None:
        starts = [switch.start for switch in schedule or ()]
        if starts != sorted(set(starts)):
            raise ValueError("each `start` must be later than the one before")
        return schedule


class ScenarioSpec(TomlTable):
    market: MarketSpec
    world: WorldSpec = WorldSpec()
    position: PositionSpec
    hedge: HedgeSpec = HedgeSpec()
