"""The dispersion stage: each index that has weights, beside its members."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import partial

from compute.arrays import Dates
from compute.time import YEAR, tenor_years
from pipeline.conventions.markets import market_for
from pipeline.market import holdings
from pipeline.market.weights import IndexWeights, load_weights, weighted_indices
from pipeline.runtime.context import Context
from pipeline.runtime.fingerprint import fingerprint
from pipeline.runtime.gathered import Gathered
from pipeline.settings import Settings
from pipeline.store.history import with_partition
from pipeline.store.store import Store
from pipeline.studies.dispersion import findings
from pipeline.studies.dispersion.legs import NO_OPTIONS, DispersionLeg, read_leg
from pipeline.studies.dispersion.panel import IndexPanel
from pipeline.studies.dispersion.tables import INDEX_MEMBERS, TABLES
from pipeline.tables.inputs import INDEX_WEIGHTS
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results, merge_results


def inputs(store: Store, settings: Settings) -> dict[str, str]:
    """Weights alone, in a store with no options, are nothing to study."""
    if not holdings.with_options(store):
        return {}
    return {
        f"{INDEX_WEIGHTS.name}/{name}": fingerprint(list(store.history.stamps(INDEX_WEIGHTS, name).items()))
        for name in store.history.partitions(INDEX_WEIGHTS)
    }


def dispersion(context: Context, newest: Mapping[str, dt.date], _: Gathered) -> Results:
    """For the indices among `newest`. The findings are the run's alone, and are not kept in the history."""
    with_options = set(holdings.with_options(context.store))
    parts: list[Results] = [{table: table.empty() for table in TABLES}]
    for index, filed_under in weighted_indices(context.store, with_options).items():
        if index in newest:
            parts.append(_of_index(context, index, filed_under, newest[index], with_options))
        elif index not in with_options:
            detail = (
                f"{index} has weights but no option chain or vol grid, so it has no correlation. "
                "Ingest its options, or the weights under the name that the options have."
            )
            parts.append(_told(index, [Finding(max(newest.values()), "index_without_surface", 1, detail)]))
    return merge_results(parts)


def _of_index(
    context: Context, index: str, filed_under: str, date: dt.date, with_options: set[str]
) -> Results:
    settings, weights = context.settings, load_weights(context.store, filed_under, until=date)
    if not weights.members:
        detail = (
            f"All weights of {index} are dated after its newest day, {date}. Ingest those in force by then."
        )
        return _told(index, [Finding(date, "no_weights_yet", 1, detail)])
    days = _days(context, index, weights, date)
    own, *members = _legs(context, [index, *weights.members], days, with_options)
    found, parts = list(findings.of_weights(index, weights, date)), []
    for tenor in settings.smiles.tenors:
        panel = IndexPanel(index, tenor, days, weights, own, members)
        parts.append(panel.results(settings.break_even))
        found += findings.of_history(panel)
    results = merge_results(parts)
    found += findings.of_members(results[INDEX_MEMBERS].to_pandas(), date)
    return results | _told(index, found)


def _days(context: Context, index: str, weights: IndexWeights, last: dt.date) -> Dates:
    """From far enough before the first day with weights and options for that day's realised vols."""
    first = max(weights.date[0].item(), holdings.option_days(context.store, index)[0])
    longest = max(map(tenor_years, context.settings.smiles.tenors)) * YEAR
    return market_for(index, context.settings).trading_days(first - 2 * longest, last)


def _legs(context: Context, names: Sequence[str], days: Dates, with_options: set[str]) -> list[DispersionLeg]:
    stored, settings = [name for name in names if name in with_options], context.settings
    read = context.fanout.map(f"{names[0]} members", partial(read_leg, context.store, settings, days), stored)
    legs, absent = (
        dict(zip(stored, read, strict=True)),
        DispersionLeg.absent(days, settings.smiles.tenors, NO_OPTIONS),
    )
    return [legs.get(name, absent) for name in names]


def _told(index: str, found: Sequence[Finding]) -> Results:
    return {QUALITY.in_run: with_partition(QUALITY, index, quality_rows(findings.STAGE, found))}
