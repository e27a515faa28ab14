"""Settings of the fit and of the smiles read from it."""

from typing import Literal

from pydantic import Field, field_validator

from compute.time import tenor_years
from pipeline.settings.table import TomlTable


class Calibration(TomlTable):
    """How each day's surface is fitted."""

    method: Literal["auto", "dense", "sparse"] = Field(
        "auto",
        description="The fit; auto takes dense for chains with spreads and enough strikes, a spline for grids",
    )
    min_days: float = Field(
        0.25, ge=0.01, le=365, description="Options with fewer calendar days to settlement are left out"
    )
    infer_events: bool = Field(True, description="Take a large step in a chain's term structure for an event")


class Smiles(TomlTable):
    """Where the quadratic smile is read."""

    tenors: tuple[str, ...] = Field(("1M", "3M"), min_length=1, description="Tenors of the smiles")
    wing: float = Field(0.05, gt=0, lt=0.5, description="k: the smile is matched at (1-k)F, F and (1+k)F")

    @field_validator("tenors")
    @classmethod
    def _distinct_tenors(cls, tenors: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted({tenor.upper() for tenor in tenors}, key=lambda name: (tenor_years(name), name)))
