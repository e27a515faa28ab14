"""Settings of the risk of the desk's own books."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from pipeline.settings.inputs import Currency
from pipeline.settings.table import TomlTable

SpotShock = Annotated[float, Field(gt=-1, le=10)]
VolShock = Annotated[float, Field(ge=-2, le=2)]
BandVol = Annotated[float, Field(gt=0, le=5)]
Quantile = Annotated[float, Field(ge=0, le=1)]


class RiskLimits(TomlTable):
    """The most that a book may have, in its currency. A Greek's limit holds for either sign of the book's net."""

    delta: PositiveFloat | None = Field(None, description="Cash delta")
    gamma: PositiveFloat | None = Field(None, description="Change of cash delta for a move of 1%")
    vega: PositiveFloat | None = Field(None, description="Vega for a vol point")
    weighted_vega: PositiveFloat | None = Field(None, description="Vega weighted by the root of time")
    theta: PositiveFloat | None = Field(None, description="Theta to the next trading day")
    stress_loss: PositiveFloat | None = Field(None, description="Loss in the worst of `book_scenarios`")
    var: PositiveFloat | None = Field(None, description="The larger VaR at the highest of `levels`")
    expected_shortfall: PositiveFloat | None = Field(None, description="The larger shortfall at that level")


class StressShock(TomlTable):
    """A stress scenario of your own, applied at once under `regime`."""

    spot: SpotShock = Field(0.0, description="Move of the spot: -0.1 is a fall of 10%")
    vol: VolShock = Field(0.0, description="Added to every vol: 0.05 is five points")
    skew: float = Field(0.0, description="Added to the skew S, out to four standard deviations")
    convexity: float = Field(0.0, description="Added to the convexity C, likewise")
    underlyings: tuple[str, ...] = Field((), description="Those that it strikes; by default all")


class BookSimulation(TomlTable):
    """The books through the hedging simulator, in each of `simulation.worlds`."""

    days: int = Field(5, ge=1, le=252, description="Trading days after which the positions are closed")
    rules: tuple[Literal["none", "entry_vol", "implied", "sticky_strike", "min_variance"], ...] = Field(
        ("none", "sticky_strike", "min_variance"), description="Hedge rules; an empty list simulates nothing"
    )
    paths: int = Field(32_768, ge=2, description="Paths, if `paths` is no fewer; a large position gets fewer")
    underlyings: int = Field(
        3,
        ge=0,
        description="How many holdings of one underlying in one book: those with the largest stress loss",
    )

    @field_validator("rules")
    @classmethod
    def _distinct(cls, rules: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(rules))


class BookVolBand(TomlTable):
    """The uncertain-vol bid and offer of the books' holdings of one underlying."""

    of: dict[str, tuple[BandVol, BandVol]] = Field(
        {}, description="By underlying, the lowest and highest realised vol, such as `SPX = [0.08, 0.25]`"
    )
    cone: tuple[Quantile, Quantile] = Field(
        (0.1, 0.9), description="For any other, these quantiles of its past one-month realised vols"
    )
    cone_days: int = Field(1095, ge=100, le=7000, description="Calendar days of prices behind that cone")
    underlyings: int = Field(
        10, ge=0, description="How many holdings beside those in `of`: those with the largest stress loss"
    )

    @model_validator(mode="after")
    def _low_first(self) -> Self:
        if any(low > high for low, high in (self.cone, *self.of.values())):
            raise ValueError("write the lower end of each band, and of `cone`, first")
        return self


class Book(TomlTable):
    """How positions are valued and stressed."""

    multipliers: dict[str, PositiveFloat] = Field(
        {},
        description="By root or underlying, for options and futures whose file gives none, such as `SPX = 100`",
    )
    currency: Currency | None = Field(
        None, description="Currency of every book's figures; by default that of most of its positions"
    )
    exchange_rates: dict[Currency, PositiveFloat] = Field(
        {}, description="US dollars for one unit of each other currency, such as `EUR = 1.08`"
    )
    regime: Literal["sticky_strike", "sticky_delta", "fitted_beta"] = Field(
        "sticky_strike", description="How the smile follows the spot in the ladder and in `shocks`"
    )
    spot_shocks: tuple[SpotShock, ...] = Field(
        (-0.2, -0.15, -0.1, -0.05, -0.02, 0.0, 0.02, 0.05, 0.1, 0.15, 0.2),
        min_length=1,
        description="The ladder's moves of the spot",
    )
    vol_shocks: tuple[VolShock, ...] = Field(
        (-0.1, -0.05, 0.0, 0.05, 0.1, 0.2), min_length=1, description="The ladder's changes of every vol"
    )
    worst_days: int = Field(
        5, ge=0, le=100, description="Each book's worst past days that are listed as scenarios"
    )
    stress_days: int = Field(2520, ge=1, description="Past days among which they are sought")
    var_days: int = Field(500, ge=1, description="Past days behind the VaR")
    levels: tuple[Annotated[float, Field(ge=0.5, le=0.999)], ...] = Field(
        (0.95, 0.99), min_length=1, description="Levels of VaR and expected shortfall"
    )
    backtest_days: int | None = Field(
        None,
        ge=0,
        description="Days of the VaR's backtest; by default 250, and fewer or none for large books",
    )
    carry_window: int = Field(
        63, ge=0, description="The one of `break_even.windows` whose spreads give the carry"
    )
    shocks: dict[str, StressShock] = Field({}, description="Scenarios by name")
    simulation: BookSimulation = BookSimulation()
    vol_band: BookVolBand = BookVolBand()
    limits: RiskLimits = RiskLimits()
    limits_of: dict[str, RiskLimits] = Field({}, description="By book, in place of those of `limits`")

    @field_validator("spot_shocks", "vol_shocks", "levels")
    @classmethod
    def _distinct(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted({round(value, 8) + 0.0 for value in values}))
