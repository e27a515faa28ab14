"""Settings of unattended runs: quality gates, the schedule and the connection to a cluster."""

import zoneinfo

from pydantic import Field, field_validator, model_validator

from pipeline.settings.table import TomlTable


class Gates(TomlTable):
    """Limits on the newest day. A run that breaches one is kept, but `latest` does not move to it."""

    min_inside_spread: float | None = Field(
        None, ge=0, le=1, description="Least share of model prices inside bid and ask, where data has spreads"
    )
    min_coverage: float | None = Field(
        None, ge=0, le=1, description="Least share of `smiles.tenors` with a vol, a skew and a convexity"
    )
    max_vol_jump: float | None = Field(
        None, gt=0, le=1, description="Largest change in ATM vol from the smile before; 0.05 is 5 vol points"
    )


class Schedule(TomlTable):
    """When `skewline serve` runs."""

    name: str = Field(
        "overnight",
        pattern=r"^[\w-]+$",
        description="Name of the deployments; stores on one server need their own",
    )
    cron: str = Field("0 22 * * mon-fri", description="Five cron fields, in `timezone`")
    timezone: str | None = Field(
        None, description="IANA zone; by default that of the first underlying's exchange"
    )

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in zoneinfo.available_timezones():
            raise ValueError(f"{name!r} is not a time zone; write one such as America/New_York")
        return name


class Tls(TomlTable):
    """Files for a `tls://` cluster. Without them, Dask's own configuration applies."""

    ca_file: str | None = Field(None, description="Certificate of the authority that signed the cluster's")
    cert: str | None = Field(None, description="This client's certificate")
    key: str | None = Field(None, description="Its private key, unless `cert` holds it")

    @model_validator(mode="after")
    def _complete(self) -> "Tls":
        if (self.ca_file or self.cert or self.key) and not (self.ca_file and self.cert):
            raise ValueError("give both `ca_file` and `cert`")
        return self
