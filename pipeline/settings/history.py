"""Settings of the break-evens and statistics taken from history."""

from typing import Annotated

from pydantic import Field, field_validator

from pipeline.settings.table import TomlTable


class Measures(TomlTable):
    """The realised vols in `measures`."""

    window: int = Field(21, ge=2, le=2520, description="Trading days in each realised vol")
    ewma_decay: float = Field(0.9, gt=0, lt=1, description="Weight of yesterday's variance in `ewma_vol`")


class BreakEven(TomlTable):
    """Windows, intervals and costs of the historical break-evens."""

    windows: tuple[Annotated[int, Field(ge=0, le=2520)], ...] = Field(
        (21, 63, 252), description="Rolling windows in trading days; the whole sample, 0, is always added"
    )
    confidence: float = Field(
        0.95, ge=0.5, le=0.99, description="Level of the intervals, and so of the rich and cheap verdicts"
    )
    beta_window: int = Field(
        63, ge=3, le=2520, description="Trading days in the beta of the `trailing_min_variance` delta"
    )
    wing_sd: float = Field(
        1.0,
        ge=0.25,
        le=2.5,
        description="Distance of the traded wings from the forward, in standard deviations",
    )
    hedge_cost: float = Field(
        0.00005, ge=0, le=0.05, description="Share of a hedge trade's value that it loses, in the net figures"
    )
    vol_spread: float = Field(
        0.001, ge=0, le=0.2, description="Half-spread in vol of a leg with no bid and ask, in the net figures"
    )

    @field_validator("windows")
    @classmethod
    def _distinct_rolling_windows(cls, windows: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(windows) - {0}))
