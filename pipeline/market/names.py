"""The name under which a store holds an underlying, which may be a spelling that is not the canonical one.

A history is never renamed, since published runs and users' programs refer to it.
"""

from collections.abc import Collection, Iterable, Mapping

from pydantic import TypeAdapter, ValidationError

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import canonical_name, option_root, plain_ticker, without_exchange
from pipeline.store.files import StorageError
from pipeline.store.store import Store
from pipeline.tables.inputs import CORPORATE_EVENTS, INDEX, QUOTES, VOL_GRID
from pipeline.tables.schema import HistoryTable

OWNERS = "names.json"

_FORMAT = TypeAdapter(dict[str, str | None])


def stored_name(store: Store, typed: str, held: Collection[str] | None = None) -> str:
    """The store's name for what a user typed; the canonical one if it holds no such underlying.

    With many names to find, list the store once and give that as `held`.
    """
    name = canonical_name(typed)
    if name in BUILT_IN:
        return name
    held, plain = names_in(store) if held is None else held, plain_ticker(typed)
    if plain in held and canonical_name(plain) == name:
        return plain
    if found := spellings(name, held):
        return found[0]
    ticker = without_exchange(name)
    if ticker and ticker in held and read_owners(store).get(ticker, ticker) in (None, name):
        return ticker
    return next((each for each in held if option_root(canonical_name(each)) == option_root(name)), name)


def names_in(
    store: Store, tables: Iterable[HistoryTable] = (QUOTES, VOL_GRID, INDEX, CORPORATE_EVENTS)
) -> list[str]:
    return list(dict.fromkeys(name for table in tables for name in store.history.partitions(table)))


def spellings(name: str, held: Collection[str]) -> list[str]:
    """Those of `held` that spell the canonical `name`, itself first."""
    return sorted((each for each in held if canonical_name(each) == name), key=lambda each: each != name)


def read_owners(store: Store) -> dict[str, str | None]:
    """The tickers that were stored without their exchange, each with the security that it has proved to be.

    MRK may hold MRK or MRK GY, and is None until the first of them comes. A store with no record has only such.
    """
    content = store.files.read(OWNERS)
    if content is None:
        return dict.fromkeys(name for name in names_in(store) if name not in BUILT_IN)
    try:
        return _FORMAT.validate_json(content)
    except ValidationError as error:
        raise StorageError(f"{store.files.url(OWNERS)} is damaged. Restore it from a backup.") from error


def write_owners(store: Store, owners: Mapping[str, str | None]) -> None:
    content = _FORMAT.dump_json(dict(sorted(owners.items()))) + b"\n"
    if content != store.files.read(OWNERS):
        store.files.write(OWNERS, content)
