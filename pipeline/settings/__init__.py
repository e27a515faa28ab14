"""Every setting and its default. The settings reference in docs/ is generated from here."""

import datetime as dt

from pydantic import Field

from pipeline.settings.history import BreakEven
from pipeline.settings.inputs import Ingest, MarketConventions
from pipeline.settings.section import Section
from pipeline.settings.simulation import Simulation
from pipeline.settings.surfaces import Calibration, Smiles


class Settings(Section):
    store: str = Field("./skewline-store", min_length=1, description="A folder or s3://bucket/prefix")
    underlying: str | None = Field(None, description="Underlying of files that do not state it")
    date: dt.date | None = Field(None, description="Quote date of files that do not state it")
    paths: int = Field(200_000, ge=2, description="Paths per scenario")
    seed: int = Field(1, ge=0, lt=2**63, description="Seed of simulations and bootstrap intervals")

    ingest: Ingest = Ingest()
    markets: dict[str, MarketConventions] = Field({}, description="Conventions by underlying")
    calibration: Calibration = Calibration()
    smiles: Smiles = Smiles()
    break_even: BreakEven = BreakEven()
    simulation: Simulation = Simulation()
