"""Settings of variance time."""

from pydantic import Field

from compute.time import DayWeights
from pipeline.settings.table import TomlTable


class Clock(TomlTable):
    """How variance accrues through the week. A trading day, from close to close, weighs 1."""

    closed_day: float = Field(DayWeights.closed, ge=0, le=1, description="Weight of a weekend day or holiday")
    overnight: float = Field(
        DayWeights.overnight,
        ge=0.01,
        le=0.99,
        description="Share of a trading day that passes before the open",
    )
