"""From a row of positions to a leg in one day's market, or to the reason why it cannot be valued there."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from compute.instruments.option import CALL, PUT, Option
from compute.instruments.position import Future, Instrument, Leg, Position, Share
from compute.instruments.swaps import VarianceSwap
from compute.risk.greeks import POINT
from compute.time import DAY, VarianceTime
from pipeline.market.snapshot import Quote, Snapshot
from pipeline.settings.book import Book
from pipeline.studies.book.holdings import BookContract, Line, merged
from pipeline.studies.book.market import BookMarket
from pipeline.tables.positions import FUTURE, OPTION, SHARE, UNREADABLE, UNSUPPORTED, VARIANCE_SWAP

OK, EXPIRED = "ok", "expired"

_STRIKE_DECIMALS = 8


class NotValuedError(Exception):
    """Its arguments are a status, and the same in words."""


@dataclass(frozen=True)
class Placed:
    """`leg` is None if it cannot be valued. Its quantity is `units` for each contract, in the book's currency."""

    line: Line
    status: str = OK
    detail: str | None = None
    leg: Leg | None = None
    units: float = np.nan
    settlement: dt.datetime | None = None
    quote: Quote | None = None

    @property
    def book(self) -> str:
        return self.line.contract.book


def position_of(placed: Iterable[Placed]) -> Position:
    return Position(tuple(each.leg for each in placed if each.leg))


def unvalued(lines: Iterable[Line], status: str, detail: str) -> list[Placed]:
    """Where there is no market at all."""
    return [
        Placed(line, *(_own_fault(line) or (status, detail))) for line in merged(lines) if line.quantity != 0
    ]


@dataclass(frozen=True)
class Placer:
    """`currencies` are the books'."""

    market: BookMarket
    settings: Book
    currencies: Mapping[str, str]

    def completed(
        self, lines: Iterable[Line], snapshot: Snapshot, shares_of: dt.date | None = None
    ) -> list[Line]:
        """With what their files leave unsaid, and in the shares of the snapshot's day or of another."""
        return merged(self._completed(line, snapshot, shares_of or snapshot.date) for line in lines)

    def place(self, line: Line, snapshot: Snapshot) -> Placed:
        contract = line.contract
        settlement = self._settlement(contract)
        try:
            if fault := _own_fault(line):
                raise NotValuedError(*fault)
            if settlement and settlement <= snapshot.instant:
                raise NotValuedError(
                    EXPIRED, f"It settled on {settlement.date()}. Give a newer file of the book."
                )
            units, held = self._units(contract), self.instrument(contract, snapshot)
        except NotValuedError as error:
            return Placed(line, error.args[0], error.args[1], settlement=settlement)
        leg = Leg(held, units * (line.quantity or 0.0))
        return Placed(
            line, leg=leg, units=units, settlement=settlement, quote=self._quote(contract, snapshot)
        )

    def instrument(self, contract: BookContract, snapshot: Snapshot) -> Instrument:
        """Its maturity is negative once it has settled."""
        if (settlement := self._settlement(contract)) is None:
            return Share()
        if not self.market.has_surface:
            raise NotValuedError(
                "no_surface", "The store has its prices but no surface. Give a chain or a vol grid."
            )
        maturity = snapshot.time_to(settlement)
        if contract.instrument == FUTURE:
            return Future(maturity)
        assert contract.strike is not None
        if contract.instrument == OPTION:
            return Option(_sign(contract), contract.strike, maturity, bool(contract.american))
        accrued, term = self._fixed_so_far(contract, snapshot, settlement.date())
        return VarianceSwap(contract.strike, maturity, accrued=accrued, term=term)

    def _completed(self, line: Line, snapshot: Snapshot, shares_of: dt.date) -> Line:
        contract = line.contract
        if _own_fault(line):
            return line
        given = self.settings.multipliers
        usual = given.get(contract.root) or given.get(contract.underlying)
        contract = contract._replace(
            multiplier=contract.multiplier or (usual if contract.instrument in (OPTION, FUTURE) else 1.0),
            currency=contract.currency or snapshot.market.currency,
        )
        if contract.instrument == OPTION:
            contract = contract._replace(
                strike=self._strike(contract, self.market.splits.factor(line.date, shares_of))
            )
            if contract.american is None:
                quote = self._quote(contract, snapshot)
                contract = contract._replace(american=quote.american if quote else snapshot.american)
        factor = (
            1.0 if contract.instrument == VARIANCE_SWAP else self.market.splits.factor(line.date, shares_of)
        )
        price = line.trade_price and line.trade_price / factor
        return replace(line, contract=contract, quantity=factor * (line.quantity or 0.0), trade_price=price)

    def _strike(self, contract: BookContract, factor: float) -> float | None:
        return contract.strike if factor == 1 else round((contract.strike or 0.0) / factor, _STRIKE_DECIMALS)

    def _settlement(self, contract: BookContract) -> dt.datetime | None:
        market = self.market.market
        if contract.expiry is None or contract.instrument == SHARE:
            return None
        if contract.instrument == VARIANCE_SWAP:
            return market.instant(market.latest_trading_day(contract.expiry))
        return market.settlement(contract.root, contract.expiry)

    def _quote(self, contract: BookContract, snapshot: Snapshot) -> Quote | None:
        if contract.instrument != OPTION or not (settlement := self._settlement(contract)):
            return None
        return snapshot.listed(settlement).quotes.get((contract.strike or 0.0, _sign(contract)))

    def _units(self, contract: BookContract) -> float:
        own, wanted = self.market.market.currency, self.currencies[contract.book]
        if contract.multiplier is None:
            remedy = "Give it in the file, or under [book.multipliers] in the settings."
            raise NotValuedError("no_multiplier", f"It has no multiplier. {remedy}")
        if contract.currency != own:
            remedy = "If they are the same security, give its currency under [markets] in the settings."
            raise NotValuedError(
                "other_currency", f"It is in {contract.currency}, and the market in {own}. {remedy}"
            )
        rates = {"USD": 1.0, **self.settings.exchange_rates}
        if own != wanted and not {own, wanted} <= rates.keys():
            remedy = "Give the rate under [book.exchange_rates] in the settings."
            raise NotValuedError("no_exchange_rate", f"It is in {own}, and its book in {wanted}. {remedy}")
        rate = 1.0 if own == wanted else rates[own] / rates[wanted]
        return rate * contract.multiplier / (POINT if contract.instrument == VARIANCE_SWAP else 1.0)

    def _fixed_so_far(
        self, contract: BookContract, snapshot: Snapshot, end: dt.date
    ) -> tuple[float, VarianceTime]:
        """A swap's total variance, with the snapshot as its day's fixing, and its term at 252 returns a year."""
        start = contract.start_date
        if start is None or not start <= snapshot.date or start >= end:
            remedy = "Give the day of its first fixing, which must have come, in a column `start_date`."
            raise NotValuedError("no_start_date", f"A variance swap's value depends on its past. {remedy}")
        past, market = snapshot.past, self.market.market
        term = max(len(market.trading_days(start + dt.timedelta(days=1), end)), 1)
        known = past.sessions[0] <= np.datetime64(start)
        returns = past.daily_returns((snapshot.date - start).days)[:term] if known else np.array([np.nan])
        if not np.isfinite(returns).all():
            remedy = "Give a history of its prices."
            raise NotValuedError("no_fixings", f"The store lacks some of the closes since {start}. {remedy}")
        return float(returns @ returns), VarianceTime(term * DAY)


def _own_fault(line: Line) -> tuple[str, str] | None:
    kind = line.contract.instrument
    return (kind, f"In the file, {line.problem}.") if kind in (UNREADABLE, UNSUPPORTED) else None


def _sign(contract: BookContract) -> float:
    return CALL if contract.right == "C" else PUT
