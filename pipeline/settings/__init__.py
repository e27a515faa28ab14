"""Every setting and its default. The settings reference in docs/ is generated from here."""

import datetime as dt

from pydantic import Field, SecretStr, field_validator

from pipeline.settings.book import Book
from pipeline.settings.clock import Clock
from pipeline.settings.history import BreakEven, Measures
from pipeline.settings.inputs import Ingest, MarketConventions
from pipeline.settings.operations import Gates, Schedule, Tls
from pipeline.settings.plausibility import Plausibility
from pipeline.settings.simulation import SimulationSettings
from pipeline.settings.surfaces import Calibration, Smiles
from pipeline.settings.table import TomlTable


class Settings(TomlTable):
    store: str = Field("./skewline-store", min_length=1, description="A folder or s3://bucket/prefix")
    inputs: tuple[str, ...] = Field((), description="Inputs of `serve`, and of `run` or `ingest` given none")
    underlying: str | None = Field(None, description="Underlying of files that do not state it")
    date: dt.date | None = Field(None, description="Quote date of files that do not state it")
    underlyings: tuple[str, ...] = Field((), description="What a run covers; by default all in the store")
    paths: int = Field(200_000, ge=2, description="Paths per scenario")
    seed: int = Field(1, ge=0, lt=2**63, description="Seed of simulations and bootstrap intervals")
    workers: int | None = Field(
        None, ge=1, le=1024, description="Embedded workers; by default one per core and GiB"
    )
    cluster: str | None = Field(None, description="Address of a Dask scheduler to use instead")
    cluster_timeout_seconds: float = Field(15, gt=0, description="Wait for that scheduler, or a first worker")
    shard_timeout_seconds: float = Field(3600, gt=0, description="Wait for the next result of a worker")
    lock_timeout_seconds: float = Field(14_400, ge=0, description="Wait for another run on the same store")
    prefect: bool = Field(True, description="Run through Prefect; `--no-prefect` turns it off")
    webhook: SecretStr | None = Field(None, description="URL that gets a JSON POST of failures and notices")

    ingest: Ingest = Ingest()
    markets: dict[str, MarketConventions] = Field({}, description="Conventions by underlying")
    clock: Clock = Clock()
    calibration: Calibration = Calibration()
    smiles: Smiles = Smiles()
    measures: Measures = Measures()
    break_even: BreakEven = BreakEven()
    simulation: SimulationSettings = SimulationSettings()
    book: Book = Book()
    plausibility: Plausibility = Plausibility()
    gates: Gates = Gates()
    schedule: Schedule = Schedule()
    tls: Tls = Tls()

    @field_validator("inputs", "underlyings", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @field_validator("webhook")
    @classmethod
    def _web_address(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not url.get_secret_value().startswith(("http://", "https://")):
            raise ValueError("must start with https:// or http://")
        return url
