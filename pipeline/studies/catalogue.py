"""What the listed studies add up to: every table of the store, and the parts of the overnight run."""

from pipeline.store.runs import Run
from pipeline.studies import studies
from pipeline.studies.study import AllUnderlyings, EachUnderlying
from pipeline.tables import events, inputs, positions, quality, surfaces
from pipeline.tables.schema import Table

# The table reference in docs/ is generated from here.
TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        *inputs.TABLES,
        positions.POSITIONS,
        *surfaces.TABLES,
        *events.TABLES,
        quality.QUALITY,
        *(table for study in studies() for table in study.tables),
    )
}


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
    return any(
        table in study.tables for study in studies() if study.all_underlyings and not study.each_underlying
    )


def notices(run: Run) -> list[str]:
    """What the studies of an overnight run want someone to be told."""
    parts: list[EachUnderlying | AllUnderlyings] = [*for_each_underlying(), *over_all_underlyings(run)]
    return [notice for part in parts if part.notices for notice in part.notices(run)]
