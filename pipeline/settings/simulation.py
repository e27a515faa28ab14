"""Settings of the simulations in `skewline run`."""

import datetime as dt
from typing import Literal

from pydantic import Field, model_validator

from pipeline.settings.table import TomlTable


class SimulationSettings(TomlTable):
    """Which days and worlds a run simulates."""

    worlds: tuple[Literal["gbm", "local_vol", "skew_dynamics", "bootstrap"], ...] = Field(
        ("local_vol", "skew_dynamics", "bootstrap"),
        description="Worlds to simulate; the last two need 63 daily moves of history. An empty list simulates nothing",
    )
    scaled_bootstrap: bool = Field(
        True, description="Scale the days that `bootstrap` replays to the day's vol"
    )
    start: dt.date | None = Field(None, description="First day to simulate; by default, only the last")
    end: dt.date | None = Field(
        None, description="Last day to simulate; by default the latest calibrated day"
    )
    steps_per_day: int = Field(
        1, ge=1, le=48, description="Hedges per trading day; bootstrap always takes one"
    )
    precision: Literal["single", "double"] = Field(
        "single",
        description="Precision of the paths, in sweeps too. Single gives way to double where its rounding could show",
    )

    @model_validator(mode="after")
    def _in_order(self) -> "SimulationSettings":
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"`start` ({self.start}) is after `end` ({self.end})")
        return self
