"""What the book would have earned a day from rich or cheap vol, skew and convexity."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from compute.instruments.structures import SMILE_TRADES
from compute.risk.carry import tenor_shares
from compute.time import tenor_years
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.book.frames import of_records, stacked
from pipeline.studies.book.tables import AMOUNTS, BOOK_CARRY
from pipeline.studies.break_even.traded.tables import TRADED_PNL

MEASURES = ("vol", "skew", "convexity")


@dataclass(frozen=True)
class TradedSpread:
    """Of one structure and tenor. `daily` is what one earned a day: the estimate, and the ends of its interval."""

    tenor: str
    window: int | None = None
    spread: float = np.nan
    verdict: str | None = None
    daily: tuple[float, ...] = (np.nan,) * 3


def carry(
    store: Store, settings: Settings, positions: pd.DataFrame, break_evens: Callable[[str], pa.Table]
) -> tuple[pd.DataFrame, pd.Series]:
    """The rows of `book_carry`, and each position's own sum."""
    own = pd.Series(np.where(positions["value"].notna(), 0.0, np.nan), positions.index)
    parts = [of_records(BOOK_CARRY)]
    for name, legs in positions[positions["implied_vol"].notna()].groupby("underlying"):
        date = legs["date"].iloc[0]
        rows = break_evens(name).filter(pc.field("date") <= date).to_pandas()
        traded = store.history.read(
            TRADED_PNL, name, end=date, columns=["tenor", "structure", "carry"]
        ).to_pandas()
        for measure, structure, column in zip(MEASURES, SMILE_TRADES, AMOUNTS, strict=True):
            spreads = list(_spreads(rows, traded[traded["structure"] == structure], measure, settings))
            spreads = spreads or [
                TradedSpread(tenor) for tenor in sorted(settings.smiles.tenors, key=tenor_years)
            ]
            shares = tenor_shares(
                legs["maturity"].to_numpy(), np.array([tenor_years(each.tenor) for each in spreads])
            )
            for each, share in zip(spreads, shares, strict=True):
                amounts = legs[column] * share
                own[legs.index] += amounts * each.daily[0]
                parts.append(_rows(amounts[share > 0].groupby(legs["book"]).sum(), name, measure, each))
    return stacked(*parts), own


def _spreads(
    break_evens: pd.DataFrame, traded: pd.DataFrame, measure: str, settings: Settings
) -> Iterator[TradedSpread]:
    """Shortest first, at each tenor that has one: over the carry's window once that is full, else over all days."""
    level = f"traded_{measure}"
    known = break_evens[
        break_evens[level].notna() & break_evens["window"].isin([settings.book.carry_window, 0])
    ]
    for tenor in sorted(set(known["tenor"]), key=tenor_years):
        row = known[known["tenor"] == tenor].sort_values(["date", "window"]).iloc[-1]
        per_unit = (
            traded.loc[traded["tenor"] == tenor, "carry"].dropna().tail(int(row[f"{level}_days"])).mean()
        )
        spreads = row[f"implied_{measure}"] - row[[level, f"{level}_low", f"{level}_high"]].to_numpy(float)
        yield TradedSpread(
            tenor, row["window"], spreads[0], row[f"{measure}_verdict"], tuple(spreads * per_unit)
        )


def _rows(amounts: pd.Series, underlying: str, measure: str, spread: TradedSpread) -> pd.DataFrame:
    middle, *ends = (amounts.to_numpy() * each for each in spread.daily)
    return pd.DataFrame({"book": amounts.index, "amount": amounts.to_numpy(), "carry": middle}).assign(
        underlying=underlying,
        tenor=spread.tenor,
        measure=measure,
        window=spread.window,
        spread=spread.spread,
        verdict=spread.verdict,
        carry_low=np.minimum(*ends),
        carry_high=np.maximum(*ends),
    )
