"""What a store holds for each underlying."""

import datetime as dt

from pipeline.conventions.markets import market_for
from pipeline.conventions.underlyings import SYNTHETIC
from pipeline.errors import InputError, SkewlineError
from pipeline.market.names import stored_name
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.tables.inputs import CORPORATE_EVENTS, INDEX, QUOTES, RATES, VOL_GRID
from pipeline.tables.schema import HistoryTable

OPTION_TABLES = (QUOTES, VOL_GRID)


def with_options(store: Store) -> list[str]:
    return sorted({name for table in OPTION_TABLES for name in store.history.partitions(table)})


def with_prices_only(store: Store) -> list[str]:
    return sorted(set(store.history.partitions(INDEX)) - set(with_options(store)))


def to_run(store: Store, settings: Settings) -> list[str]:
    """The underlyings that a run covers. One that is asked for and absent is listed, and will fail.

    The demo's market is left out beside real ones, so that their runs are never part synthetic.
    """
    stored = with_options(store)
    real = [name for name in stored if name != SYNTHETIC]
    if underlyings := sorted({stored_name(store, name) for name in settings.underlyings}) or real or stored:
        return underlyings
    if store.exists():
        raise SkewlineError(f"Nothing to compute: {store.url} holds no option chain and no vol grid.")
    raise InputError(f"There is no store at {store.url}. Check --store, or give `skewline run` inputs.")


def days_in(store: Store, underlying: str, *tables: HistoryTable) -> list[dt.date]:
    """The days that have rows in any of `tables`. For small tables: it reads their rows."""
    columns = [store.history.read(table, underlying, columns=["date"])["date"] for table in tables]
    return sorted({day for column in columns for day in column.unique().to_pylist()})


def option_stamps(store: Store, underlying: str) -> list[tuple[dt.date, str]]:
    """Each day of quotes or grid vols, with a digest of its content."""
    return [stamp for table in OPTION_TABLES for stamp in store.history.stamps(table, underlying).items()]


def option_days(store: Store, underlying: str) -> list[dt.date]:
    return sorted({day for day, _ in option_stamps(store, underlying)})


def input_fingerprints(store: Store, settings: Settings, underlying: str) -> dict[str, str]:
    """A fingerprint of each stored input that the underlying's results can rest on."""
    partitions = dict.fromkeys((*OPTION_TABLES, INDEX, CORPORATE_EVENTS), underlying)
    partitions[RATES] = market_for(underlying, settings).currency
    stamps = {f"{table.name}/{name}": store.history.stamps(table, name) for table, name in partitions.items()}
    return {place: fingerprint(list(days.items())) for place, days in stamps.items() if days}
