"""What a hedge rule is, and the legs that it hedges."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from compute.arrays import Floats
from compute.simulation.clock import Date
from compute.simulation.paths import Paths


@dataclass(frozen=True)
class Leg:
    """`quantity` European options, negative if sold, traded at `vol`. `sign` is +1 for a call."""

    sign: float
    moneyness: float  # strike over the forward to maturity
    quantity: float
    vol: float


@dataclass(frozen=True)
class Strike:
    """All the legs at one strike, as calls: by parity a put's delta is the call's less one."""

    log_moneyness: float
    quantity: float
    vol: float


class Book:
    """What a rule may know: the legs, the paths so far, and the dates on which a hedge can be set."""

    def __init__(self, legs: tuple[Leg, ...], paths: Paths, dates: list[Date]) -> None:
        self.legs, self.paths, self.dates = legs, paths, dates
        quantities: dict[tuple[float, float], float] = {}
        for leg in legs:
            quantities[leg.moneyness, leg.vol] = quantities.get((leg.moneyness, leg.vol), 0.0) + leg.quantity
        self.strikes = [Strike(math.log(at), quantity, vol) for (at, vol), quantity in quantities.items()]
        self.parity_delta = -float(sum(leg.quantity for leg in legs if leg.sign < 0))
        self.floored = 0  # path-steps on which the rule held a vol to the floor


class Rule(ABC):
    """Subclasses are frozen dataclasses whose fields are the rule's parameters."""

    @abstractmethod
    def deltas(self, book: Book) -> Iterator[Floats]:
        """The position's forward delta on each path, for each of `book.dates` once the paths are there."""
