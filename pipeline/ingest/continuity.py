"""Which stored history each underlying of the inputs continues, so that a new spelling does not split it."""

import datetime as dt
from collections.abc import Sequence
from functools import cache
from statistics import median

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import canonical_name, option_root, without_exchange
from pipeline.errors import InputError
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.levels import staged_levels, stored_levels
from pipeline.ingest.parsing import StagedSheet
from pipeline.market.names import names_in, read_owners, spellings, write_owners
from pipeline.runtime.context import Context
from pipeline.tables.inputs import QUOTES, VOL_GRID

_SAME_DAY_MOVE = 1.03  # between a snapshot and the close
_LATER_MOVE = 1.25


class Continuity:
    """Decided for all of an ingest's `sheets` together, so that their order does not matter."""

    def __init__(self, context: Context, sheets: Sequence[StagedSheet]) -> None:
        self.store = context.store
        self._partitions = cache(self.store.history.partitions)
        self.sheets = [sheet for sheet in sheets if KINDS[sheet.report.kind].by_underlying]
        self.arriving = {name for sheet in self.sheets for name in sheet.report.underlyings} - BUILT_IN.keys()
        if not self.arriving:
            return
        self.held, self.with_options = names_in(self.store), names_in(self.store, (QUOTES, VOL_GRID))
        # An entry of its own in the settings takes a listing out of the history that it was thought to continue.
        owners = read_owners(self.store).items()
        self.owners = {
            ticker: ticker if owner in context.settings.markets else owner for ticker, owner in owners
        }
        for name in sorted(self.arriving - {*self.held, *context.settings.markets}):
            ticker = without_exchange(name)
            if ticker and self.owners.get(ticker, ticker) is None and self._goes_on_from(name, ticker):
                self.owners[ticker] = name
        self.owners |= {name: name for name in self.arriving if self.owners.get(name, name) is None}

    def names_for(self, sheet: StagedSheet) -> dict[str, str]:
        """The sheet's underlyings that are stored under other names."""
        if not KINDS[sheet.report.kind].by_underlying:
            return {}
        names = {
            name: self._stored(name, sheet) for name in self.arriving.intersection(sheet.report.underlyings)
        }
        return {name: stored for name, stored in names.items() if stored != name}

    def record(self) -> None:
        """Before any rows are written, or a crash would leave new names to pass for old ones."""
        if self.arriving:
            write_owners(self.store, self.owners)

    def _stored(self, name: str, sheet: StagedSheet) -> str:
        if name in sheet.listed_in_us and (owner := self.owners.get(name, name)) != name:
            raise InputError(
                f"{sheet.report.name}: it is of {name} US, but in this store {name} holds the history of {owner}. "
                "Give it another --store."
            )
        table = KINDS[sheet.report.kind].table
        of_options = table in (QUOTES, VOL_GRID)
        own = self.with_options if of_options else self._partitions(table)
        for held in (own, self.with_options, self.held):
            if found := spellings(name, held) or [each for each in held if self._is(each, name, of_options)]:
                return (
                    found[0]
                    if len(found) == 1
                    else max(
                        found,
                        key=lambda each: max(self.store.history.stamps(table, each), default=dt.date.min),
                    )
                )
        classes = (each for each in sorted(self.arriving) if each != name and option_root(each) == name)
        return next(classes, name) if of_options else name

    def _is(self, stored: str, name: str, of_options: bool) -> bool:
        """By the record, or because one is a share class and the other the root of its options."""
        is_root = of_options and option_root(canonical_name(stored)) == name
        has_root = stored in self.with_options and stored == option_root(name)
        return self.owners.get(stored) == name or is_root or has_root

    def _goes_on_from(self, name: str, ticker: str) -> bool:
        """Whether the history under the bare `ticker` may be that of `name`, by their prices."""
        if any(ticker in sheet.listed_in_us for sheet in self.sheets):
            return False
        new = staged_levels(self.sheets, name)
        old = stored_levels(self.store.history, ticker) | staged_levels(self.sheets, ticker)
        if not new or not old:
            return True
        if shared := new.keys() & old.keys():
            return 1 / _SAME_DAY_MOVE < median(new[day] / old[day] for day in shared) < _SAME_DAY_MOVE
        first = min(new)
        nearest = min(old, key=lambda day: abs(day - first))
        return 1 / _LATER_MOVE < new[first] / old[nearest] < _LATER_MOVE
