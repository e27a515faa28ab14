"""The three measures of a smile and the structures that trade them, as every section names and scales them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.report import words


@dataclass(frozen=True)
class Measure:
    """`rich_side` is the sign of implied less break-even when it is rich. P&L is shown for `units` held."""

    name: str
    daily_column: str
    axis: str
    scale: float
    decimals: int
    unit: str
    rich_side: int
    structure: str
    units: int
    plural: str
    when_rich: str
    when_cheap: str

    def level(self, value: Any) -> str:
        return words.fixed(self.scale * value, self.decimals, unit=self.unit)

    def change(self, value: Any) -> str:
        return words.fixed(self.scale * value, self.decimals + bool(self.unit), signed=True)

    def comparison(self, row: Mapping[str, Any]) -> str:
        return f"{self.level(row[f'implied_{self.name}'])} / {self.level(row[f'break_even_{self.name}'])}"

    @property
    def change_unit(self) -> str:
        return " points" if self.unit else ""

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
        rich_side=1,
        structure="straddle",
        units=10_000,
        plural="straddles",
        when_rich="Options were dear for the moves that followed, which favoured selling hedged straddles.",
        when_cheap="Options were cheap for the moves that followed, which favoured buying hedged straddles.",
    ),
    Measure(
        name="skew",
        daily_column="skew",
        axis="Skew, vol per log-moneyness",
        scale=1,
        decimals=3,
        unit="",
        rich_side=-1,
        structure="risk_reversal",
        units=500,
        plural="risk reversals",
        when_rich="Puts were dear against calls, which favoured selling the put and buying the call, hedged.",
        when_cheap="Puts were cheap against calls, which favoured buying the put and selling the call, hedged.",
    ),
    Measure(
        name="convexity",
        daily_column="convexity",
        axis="Convexity, vol² per log-moneyness²",
        scale=1,
        decimals=2,
        unit="",
        rich_side=1,
        structure="butterfly",
        units=50,
        plural="butterflies",
        when_rich="The wings were dear, which favoured selling them against the money, hedged.",
        when_cheap="The wings were cheap, which favoured buying them against the money, hedged.",
    ),
)

COMPARISONS = tuple(f"{each.name.capitalize()}: implied / break-even" for each in MEASURES)
