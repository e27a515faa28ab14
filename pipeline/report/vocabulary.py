"""The measures of a surface and the structures that trade them, as every section names and scales them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.report import words

# Traded P&L is shown for this much money of vega: what the bought legs gain if their vols rise by one point.
VEGA = 1_000


@dataclass(frozen=True)
class Measure:
    """`rich_side` is the sign of implied less break-even when it is rich. Sepp's P&L is shown for `units` held.

    `points` turns a level into vol points, which rise as it gets richer, given the smile's wing and ATM vol.
    `in_points` says between which strikes those points lie.
    """

    name: str
    daily_column: str
    axis: str
    scale: float
    decimals: int
    unit: str
    column_unit: str
    rich_side: int
    points: Callable[[float, Any], Any]
    in_points: str
    structure: str
    units: int
    plural: str
    when_rich: str
    when_cheap: str
    long_name: str = ""

    @property
    def label(self) -> str:
        return self.long_name or self.name

    def level(self, value: Any) -> str:
        return words.fixed(self.scale * value, self.decimals, unit=self.unit)

    def change(self, value: Any) -> str:
        return words.fixed(self.scale * value, self.decimals + bool(self.unit), signed=True)

    def comparison(self, row: Mapping[str, Any]) -> str:
        return f"{self.level(row[f'implied_{self.name}'])} / {self.level(row[f'break_even_{self.name}'])}"

    def shown(self, points: Any) -> str:
        return words.fixed(points, 1 if self.unit else 2, unit=self.unit)

    def strikes(self, wing: float) -> str:
        return self.in_points.format(down=f"{100 * (1 - wing):g}%", up=f"{100 * (1 + wing):g}%")

    @property
    def holding(self) -> str:
        return f"{self.units:,} {self.plural}"

    @property
    def pnl_axis(self) -> str:
        return f"P&L per {self.holding}"


# The units are those of Sepp's exhibits, which give the three structures P&L of about one size.
MEASURES = (
    Measure(
        name="vol",
        daily_column="atm_vol",
        axis="At-the-money vol, % a year",
        scale=100,
        decimals=1,
        unit="%",
        column_unit="annual decimal",
        rich_side=1,
        points=lambda wing, atm_vol: 100.0,
        in_points="at the money",
        structure="straddle",
        units=10_000,
        plural="straddles",
        when_rich="Selling hedged straddles paid, beyond chance.",
        when_cheap="Buying hedged straddles paid, beyond chance.",
    ),
    Measure(
        name="skew",
        daily_column="skew",
        axis="Skew, vol per log-moneyness",
        scale=1,
        decimals=3,
        unit="",
        column_unit="vol per log-moneyness",
        rich_side=-1,
        points=lambda wing, atm_vol: -100 * math.log((1 + wing) / (1 - wing)),
        in_points="{down} put over {up} call",
        structure="risk_reversal",
        units=500,
        plural="risk reversals",
        when_rich="Selling the put against the call, hedged, paid beyond chance.",
        when_cheap="Buying the put against the call, hedged, paid beyond chance.",
    ),
    Measure(
        name="convexity",
        daily_column="convexity",
        axis="Convexity, vol² per log-moneyness²",
        scale=1,
        decimals=2,
        unit="",
        column_unit="vol^2 per log-moneyness^2",
        rich_side=1,
        points=lambda wing, atm_vol: 100 * wing**2 / (2 * atm_vol),
        in_points="{down} and {up} over the money",
        structure="butterfly",
        units=50,
        plural="butterflies",
        when_rich="Selling the wings against the money, hedged, paid beyond chance.",
        when_cheap="Buying the wings against the money, hedged, paid beyond chance.",
    ),
)

# It is read across two smiles, so it has no column in `smiles` and none of Sepp's figures.
TERM = Measure(
    name="term",
    long_name="term structure",
    daily_column="",
    axis="Far less near at-the-money vol, points",
    scale=100,
    decimals=2,
    unit="",
    column_unit="annual decimal",
    rich_side=1,
    points=lambda wing, atm_vol: 100.0,
    in_points="three times the tenor over the tenor",
    structure="calendar",
    units=10_000,
    plural="calendars",
    when_rich="Selling the far straddle against the near, hedged, paid beyond chance.",
    when_cheap="Buying the far straddle against the near, hedged, paid beyond chance.",
)

# Those that get a verdict. Each needs an `implied_` column in `break_even` and its structure's rows in `traded_pnl`.
JUDGED: tuple[Measure, ...] = (*MEASURES, TERM)

COMPARISONS = tuple(f"{each.name.capitalize()}: implied / break-even" for each in MEASURES)
