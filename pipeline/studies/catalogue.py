"""What the listed studies add up to: every table of the store, and the parts of the overnight run."""

from collections.abc import Iterator, Mapping

from pipeline.store.runs import Run
from pipeline.studies import studies
from pipeline.studies.study import AllUnderlyings, EachUnderlying
from pipeline.tables import events, inputs, positions, quality, surfaces
from pipeline.tables.schema import Table


class _Catalogue(Mapping[str, Table]):
    """By name. A study is imported only when the search reaches it, so that `skewline show` starts quickly."""

    def __getitem__(self, name: str) -> Table:
        for table in _declared():
            if table.name == name:
                return table
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(table.name for table in _declared()))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _declared() -> Iterator[Table]:
    yield from (*inputs.TABLES, positions.POSITIONS, *surfaces.TABLES, *events.TABLES, quality.QUALITY)
    for study in studies():
        yield from study.tables


# The table reference in docs/ is generated from here.
TABLES = _Catalogue()


def for_each_underlying() -> list[EachUnderlying]:
    return [study.each_underlying() for study in studies() if study.each_underlying]


def over_all_underlyings(run: Run | None = None) -> list[AllUnderlyings]:
    """Every such part, or those that have results in `run`."""
    return [
        study.all_underlyings()
        for study in studies()
        if study.all_underlyings and (run is None or study.is_in(run))
    ]


def is_of_all_underlyings(table: Table) -> bool:
    study = next((each for each in studies() if table in each.tables), None)
    return bool(study and study.all_underlyings and not study.each_underlying)


def notices(run: Run) -> list[str]:
    """What the studies of an overnight run want someone to be told."""
    parts: list[EachUnderlying | AllUnderlyings] = [*for_each_underlying(), *over_all_underlyings(run)]
    return [notice for part in parts if part.notices for notice in part.notices(run)]
