"""The last line of defence: days that disagree with whatever else is known, and are kept out of verdicts."""

import bisect
import datetime as dt
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow.compute as pc

from pipeline.conventions.markets import Market
from pipeline.market.actions import load_actions
from pipeline.market.checks import CHECKS, DayInContext
from pipeline.market.evidence import gather
from pipeline.market.rates import load_rates
from pipeline.market.stamps import for_every_stage
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings.plausibility import Plausibility
from pipeline.store.parquet import Stamps
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX, QUOTES, VENDOR_FIGURES
from pipeline.tables.quality import QUALITY, Finding

STAGE = "plausibility"
# Raise it when a change alters the findings, or stores will keep the old ones.
METHOD_VERSION = 1

_DAYS_BEFORE = 5


@dataclass(frozen=True)
class Inspection:
    """Of the days in `surfaces`, which has the stamps of their current surfaces."""

    store: Store
    market: Market
    settings: Plausibility
    surfaces: Stamps

    def stamps(self) -> Stamps:
        """For each day, a fingerprint of all that its findings rest on. Reads footers only."""
        history, name = self.store.history, self.market.name
        prices, vendor = (history.stamps(table, name) for table in (INDEX, VENDOR_FIGURES))
        rules = fingerprint(METHOD_VERSION, self.settings, load_actions(self.store, name).splits)
        own = [f"{stamp} {prices.get(day)} {vendor.get(day)}" for day, stamp in self.surfaces.items()]
        return dict(zip(self.surfaces, _with_days_before(rules, tuple(own)), strict=True))

    def findings(self) -> list[Finding]:
        """Those of every day: as stored where that is current, and worked out here where it is not."""
        history, name = self.store.history, self.market.name
        stored, wanted = history.stamps(QUALITY, name, STAGE), self.stamps()
        current = {day for day, stamp in wanted.items() if stored.get(day) == stamp}
        rows = history.read(QUALITY, name).filter(pc.field("stage") == STAGE).drop_columns("stage")
        kept = [Finding(**row) for row in rows.to_pylist() if row["date"] in current]
        found = self.check([day for day in wanted if day not in current])
        return sorted([*kept, *found], key=lambda finding: (finding.date, finding.code))

    def check(self, days: Sequence[dt.date]) -> Iterator[Finding]:
        """Reads these days and the few before each, and none after."""
        if not days:
            return
        name, every = self.market.name, list(self.surfaces)
        rates, actions = load_rates(self.store, self.market.currency), load_actions(self.store, name)
        checks = [check for check in CHECKS if check.__name__ not in self.settings.skip]
        quoted = self.store.history.stamps(QUOTES, name)
        # Chains are held a month at a time, and vol grids a year.
        for _, group in itertools.groupby(days, lambda day: (day.year, day in quoted and day.month)):
            wanted = set(group)
            first, last = (bisect.bisect_left(every, day) for day in (min(wanted), max(wanted)))
            known = gather(self.store, name, every[max(0, first - _DAYS_BEFORE) : last + 1])
            for place, day in enumerate(known):
                if day.date in wanted:
                    before = known[max(0, place - _DAYS_BEFORE) : place]
                    rate_curve = rates.curve(day.date) if day.date in quoted else None
                    case = DayInContext(day, before, rate_curve, actions)
                    for check in checks:
                        if sentence := check(case):
                            yield Finding(day.date, check.__name__, 1, f"{sentence}.")


@for_every_stage
def _with_days_before(rules: str, own: tuple[str, ...]) -> list[str]:
    return [fingerprint(rules, own[max(0, place - _DAYS_BEFORE) : place + 1]) for place in range(len(own))]
