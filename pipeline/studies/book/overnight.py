"""The P&L from one day's market to the next: of what was held, of what expired or paid, and of what was traded.

Prices are in the shares of the earlier day, so a split is no move.
"""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from compute.instruments.option import Option
from compute.instruments.position import Leg, Position, Share
from compute.instruments.swaps import Swap
from compute.risk.explain import explain
from compute.risk.perturbed import Perturbed
from compute.risk.revaluation import MARK_STEPS, Revaluation
from pipeline.market.settlement import settle
from pipeline.market.snapshot import Snapshot
from pipeline.studies.book.holdings import Holdings
from pipeline.studies.book.placing import EXPIRED, NotValuedError, Placed, Placer, position_of
from pipeline.studies.book.tables import CONTRACT, STEPS
from pipeline.tables.positions import VARIANCE_SWAP


@dataclass
class NightPnl:
    """`lacking` and `assumed` have sentences by book. The first kind makes its P&L incomplete."""

    rows: list[dict[str, object]] = field(default_factory=list)
    lacking: dict[str, set[str]] = field(default_factory=dict)
    assumed: dict[str, set[str]] = field(default_factory=dict)

    def add(self, placed: Placed, **steps: float) -> None:
        self.rows.append(
            {**dict(zip(CONTRACT, placed.line.contract, strict=False)), **dict.fromkeys(STEPS, 0.0), **steps}
        )

    def lacks(self, book: str, sentence: str) -> None:
        self.lacking.setdefault(book, set()).add(sentence)

    def assumes(self, book: str, sentence: str) -> None:
        self.assumed.setdefault(book, set()).add(sentence)

    def of_book(self, book: str) -> float:
        return sum(float(np.sum([row[step] for step in STEPS])) for row in self.rows if row["book"] == book)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=[*CONTRACT, *STEPS])


class BookNight:
    def __init__(self, placer: Placer, holdings: Holdings, old: Snapshot, new: Snapshot) -> None:
        self._placer, self._holdings, self._market = placer, holdings, placer.market
        self.old, self.new = old, new.in_old_shares(self._market.splits.factor(old.date, new.date))
        self.held = self._placed(self.old)

    def knows(self, book: str) -> bool:
        """Whether a file says what it held on the earlier day."""
        return self._holdings.days[book][0] < self._market.next_day(self.old.date)

    def frozen(self, tree_steps: int = MARK_STEPS) -> NightPnl:
        """Of the holdings of the earlier day."""
        pnl, held = NightPnl(), [each for each in self.held if each.line.quantity]
        alive, later = [], []
        for each in held:
            if each.leg is None:
                if each.status != EXPIRED:
                    pnl.lacks(each.book, f"A position of {self.old.date} could not be valued: {each.status}.")
                continue
            try:
                leg = Leg(self._placer.instrument(each.line.contract, self.new), each.leg.quantity)
            except NotValuedError as error:
                pnl.lacks(each.book, error.args[1])
                continue
            if each.settlement and each.settlement <= self.new.instant:
                pnl.add(each, expiries=leg.quantity * (self._payoff(each, leg, pnl) - _price(each, self.old)))
            else:
                alive.append(each)
                later.append(leg)
        before, after = (
            Revaluation(each, tree_steps) for each in (position_of(alive), Position(tuple(later)))
        )
        steps = explain(
            before, after, self.old.surface(), self.new.surface(), self.old.time_to(self.new.instant)
        )
        paid = self._dividends()
        for number, (each, leg) in enumerate(zip(alive, later, strict=True)):
            dividends = paid * leg.quantity * isinstance(leg.instrument, Share)
            pnl.add(each, dividends=dividends, **{step: values[number] for step, values in steps.items()})
        for book in {each.book for each in held}:
            for doubt in self._doubts():
                pnl.lacks(book, doubt)
        return pnl

    def with_trades(self) -> NightPnl:
        """A change of quantity earns the mark less its price, if the files tell that price."""
        pnl = self.frozen()
        was = {_identity(each): each for each in self.held if each.line.quantity}
        now = {_identity(each): each for each in self._placed(self.new)}
        trades = []
        for identity, each in (was | now).items():
            if each.leg is None or not self.knows(each.book):
                continue
            earlier, later = was.get(identity), now.get(identity)
            change = _quantity(later) - _quantity(earlier)
            if abs(change) > 1e-9 * abs(_quantity(earlier)) and not (
                each.settlement and each.settlement <= self.new.instant
            ):
                price = _trade_price(earlier, later, self.old.date)
                if price is None:
                    pnl.assumes(each.book, "Trades whose price is not known are taken to be at the mark.")
                else:
                    trades.append((each, change, price))
        marks = Revaluation(position_of(each for each, _, _ in trades)).prices(Perturbed(self.new.surface()))[
            0
        ]
        for (each, change, price), mark in zip(trades, marks, strict=True):
            pnl.add(each, new_trades=change * each.units * (mark - price))
        return pnl

    def _placed(self, snapshot: Snapshot) -> list[Placed]:
        """A file of a day when the market is shut has the holdings of its last close."""
        lines = self._holdings.before(self._market.next_day(snapshot.date))
        return [
            self._placer.place(line, snapshot)
            for line in self._placer.completed(lines, snapshot, self.old.date)
        ]

    def _payoff(self, placed: Placed, leg: Leg, pnl: NightPnl) -> float:
        if isinstance(held := leg.instrument, Swap):
            return float(held.payoff(0.0))
        assert placed.settlement is not None
        settled = settle(placed.settlement, [self.old, self.new], self._market.history.record)
        if settled.source is None:
            pnl.lacks(
                placed.book,
                f"With no settlement price, what expired is settled on the spot of {self.new.date}.",
            )
        elif settled.note:
            pnl.assumes(placed.book, settled.note)
        price = settled.price if settled.source else self.new.spot
        return float(held.payoff(price)) if isinstance(held, Option) else price

    def _dividends(self) -> float:
        paid = self._market.history.dividends(self.old.date, self.new.date)
        return math.fsum(cash * self._market.splits.factor(self.old.date, day) for day, cash in paid.items())

    def _doubts(self) -> Iterator[str]:
        if self.old.implausible:
            yield f"The market of {self.old.date} is implausible."
        for split in self._market.splits.suspected_between(self.old.date, self.new.date):
            yield f"The move on {split.date} looks like a split, but is taken as a move."


def _price(placed: Placed, snapshot: Snapshot) -> float:
    return float(Revaluation(position_of([placed])).prices(Perturbed(snapshot.surface()))[0, 0])


def _identity(placed: Placed) -> Sequence[object]:
    """Without what two exports of one position may spell differently."""
    contract = placed.line.contract
    return (
        contract.book,
        contract.instrument,
        contract.expiry,
        placed.settlement,
        contract.strike,
        contract.right,
        placed.units,
    )


def _quantity(placed: Placed | None) -> float:
    return (placed.line.quantity or 0.0) if placed else 0.0


def _trade_price(earlier: Placed | None, later: Placed | None, since: dt.date) -> float | None:
    """A file gives the average price of opening, which tells a trade's only if that opened or added."""
    if later is None:
        return None
    if later.line.contract.instrument == VARIANCE_SWAP:  # a new one is entered for nothing
        return 0.0 if earlier is None and (later.line.contract.start_date or since) > since else None
    old, new, price = _quantity(earlier), _quantity(later), later.line.trade_price
    if old == 0 or new == 0 or price is None:
        return price
    known = earlier.line.trade_price if earlier else None
    if known is None or known == price or new / old < 1:
        return None
    return (new * price - old * known) / (new - old)
