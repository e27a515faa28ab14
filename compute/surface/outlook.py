"""What a day's fit is told of the events and cash dividends ahead. Times are calendar years from the snapshot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from compute.dividends import NO_DIVIDENDS, Dividends
from compute.events.implied import ImpliedEvent, implied_events
from compute.events.term import Periods
from compute.surface.chain import Chain
from compute.surface.forwards import estimate_forwards
from compute.surface.market import Curve
from compute.surface.targets import Targets
from compute.time import VarianceClock

# A dividend above this share of the spot must show in the forwards. Early exercise hides much of one from
# plain parity, so this share of it will do.
LARGE_DIVIDEND, _LEAST_SHOWN = 0.04, 0.15


@dataclass(frozen=True)
class Outlook:
    """It is known up to `horizon`. With `infer`, other events are looked for that far."""

    events: tuple[float, ...] = ()
    cash: Mapping[float, float] = field(default_factory=dict)
    horizon: float = 0.0
    infer: bool = False

    def implied_events(
        self, targets: Targets, clock: VarianceClock, dividends: Dividends
    ) -> list[ImpliedEvent]:
        if not (self.events or self.infer):
            return []
        periods = Periods.of(targets, self.horizon, clock, dividends)
        return implied_events(periods, clock, np.array(self.events), self.infer)

    def payable(self, spot: float) -> dict[float, float]:
        """`cash`, without any that would leave the share worth nothing."""
        payable: dict[float, float] = {}
        for time, cash in sorted(self.cash.items()):
            if cash + sum(payable.values()) < spot:
                payable[time] = cash
        return payable

    def dividends(self, quotes: Chain, spot: float | None, rates: Curve | None) -> Dividends:
        """Without any that the spot could not pay, or that is large and yet absent from the forwards."""
        if not self.cash:
            return NO_DIVIDENDS
        plain = estimate_forwards(quotes, spot, rates)
        curve, level = plain.curve, spot or plain.spot
        prepaid = np.append(level, plain.forward(curve.maturities) * curve.discount(curve.maturities))
        shown = np.append(-np.diff(prepaid), 0.0)
        if spot is None:
            shown[0] = np.inf  # with no spot, nothing can speak against one before the first expiry
        believed = {}
        funding = rates or Curve.flat()
        for time, cash in self.payable(level).items():
            period = int(np.searchsorted(curve.maturities, time))
            seen = cash < LARGE_DIVIDEND * level or shown[period] > _LEAST_SHOWN * cash
            if seen or period == len(curve.maturities):
                believed[time] = cash
        return Dividends.of_cash(believed, lambda time: level / min(float(funding.discount(time)), 1.0))


NO_OUTLOOK = Outlook()
