"""Settings of the checks that keep implausible days out of verdicts."""

from typing import Literal

from pydantic import Field

from pipeline.settings.table import TomlTable

CheckName = Literal[
    "repeated_day",
    "spot_outside_range",
    "trades_of_another_day",
    "vendor_vols_differ",
    "off_the_rate_curve",
    "vol_jump",
]


class Plausibility(TomlTable):
    """Each day is compared with whatever else is known, and one that disagrees is kept out of verdicts."""

    skip: tuple[CheckName, ...] = Field((), description="Checks to leave out, by their codes in `quality`")
