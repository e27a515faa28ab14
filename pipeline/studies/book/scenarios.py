"""One underlying's positions revalued over the ladder, the user's shocks, and past days."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from compute.arrays import Floats
from compute.risk.explain import REACH
from compute.risk.past_days import PastDays
from compute.risk.perturbed import ExpiryMarket, Perturbed, SmileShock
from compute.risk.revaluation import HISTORY_STEPS, Revaluation
from pipeline.conventions.underlyings import canonical_name
from pipeline.market.snapshot import Snapshot
from pipeline.settings.book import Book
from pipeline.studies.book.market import BookMarket
from pipeline.studies.book.placing import Placed, position_of

LADDER, SHOCK, PAST_DAY = "ladder", "shock", "past_day"

_PRICES_AT_ONCE = 250_000


class _NearTheMoney(SmileShock):
    """A change of skew or convexity is held flat in the far wings, where it would swamp a variance swap."""

    def __call__(self, expiry: ExpiryMarket, x: Floats) -> Floats:
        near = np.clip(x, -REACH * expiry.deviation, REACH * expiry.deviation)
        shift = self.vol + self.skew * near + self.convexity * near**2 / (2 * expiry.atm_vol)
        return SmileShock(self.beta, shift)(expiry, x)


def shocks(settings: Book, underlying: str) -> pd.DataFrame:
    """A shock that names other underlyings leaves this one as it is."""
    rows = [
        (f"spot {100 * spot:+.8g}%, vol {100 * vol:+.8g}", LADDER, spot, vol, 0.0, 0.0)
        for spot, vol in product(settings.spot_shocks, settings.vol_shocks)
    ]
    for name, shock in settings.shocks.items():
        strikes = not shock.underlyings or canonical_name(underlying) in map(
            canonical_name, shock.underlyings
        )
        sizes = (shock.spot, shock.vol, shock.skew, shock.convexity) if strikes else (0.0,) * 4
        rows.append((f"shock {name}", SHOCK, *sizes))
    return pd.DataFrame(rows, columns=["scenario", "kind", "spot_shock", "vol_shock", "skew", "convexity"])


@dataclass(frozen=True)
class Stressed:
    """`valued` are positions of any books on one underlying, in the market of `snapshot`."""

    valued: Sequence[Placed]
    market: BookMarket
    snapshot: Snapshot

    def under_shocks(self, settings: Book) -> tuple[pd.DataFrame, Floats]:
        """Rows of `book_scenarios`, and each position's worst loss on the ladder."""
        table, regime = shocks(settings, self.market.market.name), settings.regime
        beta = {"sticky_strike": 1.0, "sticky_delta": None}.get(regime)
        if regime == "fitted_beta" and (beta := self.market.beta(self.snapshot.date)) is None:
            regime, beta = "sticky_strike", 1.0
        sizes = (table[name].to_numpy()[:, None] for name in ("vol_shock", "skew", "convexity"))
        shocked = Perturbed(
            self.snapshot.surface(), 1 + table["spot_shock"].to_numpy(), _NearTheMoney(beta, *sizes)
        )
        revaluation = Revaluation(position_of(self.valued))
        pnl, floored = revaluation.pnl(shocked), revaluation.floored(shocked)
        rows = [
            table.assign(
                book=book, regime=regime, pnl=pnl[:, own].sum(axis=1), floored=floored[:, own].sum(axis=1)
            )
            for book, own in self._books()
        ]
        return pd.concat(rows), -pnl[table["kind"] == LADDER].min(axis=0)

    def under_past_days(self, days: int, filtered_days: int) -> dict[str, pd.DataFrame]:
        """By book: for each past day its `spot_shock`, and the P&L by each method."""
        past, atm_vol = self.market.past_days(self.snapshot.date)
        past = past[-days:]
        historical, filtered = self._pnl(past), np.full((len(past), len(dict(self._books()))), np.nan)
        filtered[-filtered_days:] = self._pnl(past[-filtered_days:].filtered(atm_vol))
        index = pd.Index(past.date.tolist(), dtype=object)
        return {
            book: pd.DataFrame(
                {
                    "spot_shock": np.expm1(past.log_return),
                    "historical": historical[:, number],
                    "filtered": filtered[:, number],
                },
                index,
            )
            for number, (book, _) in enumerate(self._books())
        }

    def _pnl(self, past: PastDays) -> Floats:
        """By day and book."""
        revaluation, surface = Revaluation(position_of(self.valued), HISTORY_STEPS), self.snapshot.surface()
        night, today = self.market.night(self.snapshot), revaluation.values(Perturbed(surface))
        books = [own for _, own in self._books()]
        pnl, height = np.empty((len(past), len(books))), max(1, _PRICES_AT_ONCE // len(self.valued))
        for start in range(0, len(past), height):
            gains = revaluation.values(past[start : start + height].applied_to(surface, night)) - today
            pnl[start : start + height] = np.column_stack([gains[:, own].sum(axis=1) for own in books])
        return pnl

    def _books(self) -> Iterator[tuple[str, list[int]]]:
        members: dict[str, list[int]] = {}
        for number, each in enumerate(self.valued):
            members.setdefault(each.book, []).append(number)
        return iter(members.items())


def past_day_name(day: dt.date) -> str:
    return f"as on {day}"
