"""A measure's traded break-even and its verdict, on each row of a window.

    traded break-even = implied - sum(pnl) / sum(carry)

The verdict is the sign of the mean P&L, given only where its interval excludes zero.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from compute.arrays import Flags, Floats, Real
from compute.traded.interval import (
    GAP_DAYS,
    MIN_DAYS,
    MeanPnl,
    TradedDays,
    known_means,
    mean_pnl,
    trailing_sums,
)
from compute.windows import each_field
from pipeline.report import words
from pipeline.report.vocabulary import Measure
from pipeline.settings.history import BreakEven
from pipeline.studies.break_even.traded.evidence import TradedEvidence
from pipeline.studies.break_even.windows import Window

VOL_POINT = 0.01


@dataclass(frozen=True)
class Judgement:
    """`side` is 1 for cheap, -1 for rich, 0 for undecided and NaN for none. `basis` is a clause for each row."""

    evidence: TradedEvidence
    columns: dict[str, Any]
    side: Floats
    on_smile: Flags
    basis: Any

    def next_nights(self) -> TradedDays:
        """For a rolling window: each move, of the kind on which the verdict before it rested."""
        traded, stand_in = self.evidence.traded, self.evidence.on_smile or self.evidence.traded
        on_smile = np.append(False, self.on_smile[:-1])
        pairs = ((getattr(stand_in, each.name), getattr(traded, each.name)) for each in fields(traded))
        return TradedDays(*(np.where(on_smile, *pair) for pair in pairs))


def judge(
    evidence: TradedEvidence, window: Window, sepp: Mapping[str, Floats], settings: BreakEven
) -> Judgement:
    """`sepp` has the window's other columns."""
    measure, full = evidence.measure, window.held == window.days
    column = f"implied_{measure.name}"
    if evidence.implied is None:
        implied = sepp[column]
    else:
        implied = np.where(full, known_means(evidence.implied, window.days)[-len(full) :], np.nan)
    rows = _Rows(measure, window, implied, settings)
    traded = full & (2 * rows.count(evidence.traded.pnl) >= window.days)
    figures, found = rows.figures(evidence.traded)
    figures = {name: np.where(traded, values, np.nan) for name, values in figures.items()}
    on_smile = full & ~traded & (evidence.on_smile is not None)
    if evidence.on_smile is not None and on_smile.any():
        stand_in, _ = rows.figures(evidence.on_smile, holding=sepp[f"break_even_{measure.name}"])
        figures = {name: np.where(on_smile, stand_in[name], values) for name, values in figures.items()}

    side = figures[f"{measure.name}_verdict"]
    on_grid = 2 * rows.count(evidence.traded.interpolation) > found.days
    reasons = {
        "none, as the window is not yet full": ~full,
        "none, as under half of the days quote an expiry three times as far": ~traded
        & (evidence.implied is not None),
        "none, as under half of the days have a surface on which to trade": ~traded & ~on_smile,
        f"none, as an interval needs {MIN_DAYS} days of P&L": np.isnan(side),
        "P&L on the fixed-tenor smile alone, which leaves out roll-down": on_smile,
        "undecided, as the vol grid is too coarse to tell": found.hidden_by_interpolation,
        "traded P&L on a vol grid, allowing for interpolation but not for gaps": on_grid,
        "traded P&L on listed expiries, none short enough to show the gaps priced": (
            rows.count(evidence.traded.gap_mean, max(window.days, GAP_DAYS)) == 0
        ),
    }
    basis = np.select(list(reasons.values()), list(reasons), "traded P&L on listed expiries")
    columns = {
        name: _in_words(values) if name.endswith("verdict") else values for name, values in figures.items()
    }
    return Judgement(evidence, columns | {column: implied}, side, on_smile, basis)


def verdict_basis(judgements: Sequence[Judgement]) -> list[str]:
    """For each row, the measures that share a clause and then that clause."""

    def sentence(clauses: tuple[str, ...]) -> str:
        alike: dict[str, list[str]] = {}
        for judgement, clause in zip(judgements, clauses, strict=True):
            alike.setdefault(clause, []).append(judgement.evidence.measure.label)
        return "; ".join(f"{words.joined(names)}: {clause}" for clause, names in alike.items())

    rows = list(zip(*(each.basis.tolist() for each in judgements), strict=True))
    sentences = {clauses: sentence(clauses) for clauses in set(rows)}
    return [sentences[clauses] for clauses in rows]


@dataclass(frozen=True)
class _Rows:
    """Whatever is given for every move comes back for the window's rows alone."""

    measure: Measure
    window: Window
    implied: Floats
    settings: BreakEven

    def count(self, values: Floats, days: int = 0) -> Floats:
        return self._own(trailing_sums(1.0 * ~np.isnan(values), days or self.window.days))

    def figures(self, trades: TradedDays, holding: Floats | None = None) -> tuple[dict[str, Floats], MeanPnl]:
        """The interval is stretched to take in the level `holding`, so that no verdict goes against that either."""
        trades, name = trades.without(np.isnan(trades.pnl)), self.measure.name
        carry, cost, vega = (
            self._own(known_means(values, self.window.days))
            for values in (trades.carry, trades.cost, trades.leg_vega)
        )
        # A few violent days can turn the sign of a short window's carry, and then no level breaks even.
        carry = np.where(carry * self.measure.rich_side < 0, carry, np.nan)
        found, hedged = self._mean_pnl(trades), self._mean_pnl(trades.min_variance(self.settings.beta_window))
        if holding is not None:
            also = (self.implied - holding) * carry
            found = replace(found, low=np.minimum(found.low, also), high=np.maximum(found.high, also))
        figures: dict[str, Any] = {
            f"{name}_verdict": found.side,
            f"{name}_net_verdict": found.side_after(cost),
            f"traded_{name}_days": 1.0 * found.days,
            f"traded_{name}_pnl": found.days * found.mean / (vega * VOL_POINT),
            f"traded_{name}_cost": found.days * cost / (vega * VOL_POINT),
        }
        variants: dict[str, tuple[MeanPnl, Real]] = {
            "": (found, 0.0),
            "_sell": (found, cost),
            "_buy": (found, -cost),
            "_min_variance": (hedged, 0.0),
        }
        for suffix, (pnl, charge) in variants.items():
            level, *ends = (self.implied - (each + charge) / carry for each in (pnl.mean, pnl.low, pnl.high))
            stem = f"traded_{name}{suffix}"
            figures |= {stem: level, f"{stem}_low": np.minimum(*ends), f"{stem}_high": np.maximum(*ends)}
        return figures, found

    def _mean_pnl(self, trades: TradedDays) -> MeanPnl:
        if len(self.window.moves) < self.window.days:  # it is never full
            unknown = np.full(len(self.window.date), np.nan)
            return MeanPnl(np.zeros(len(unknown), np.int64), unknown, unknown, unknown, unknown)
        return each_field(mean_pnl(trades, self.window.days, self.settings.confidence), self._own)

    def _own(self, values: Floats) -> Floats:
        return values[-len(self.window.date) :]


def _in_words(side: Floats) -> Any:
    return np.array(["rich", "undecided", "cheap", None], object)[np.nan_to_num(side, nan=2).astype(int) + 1]
