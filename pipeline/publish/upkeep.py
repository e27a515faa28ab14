"""What a run does for an underlying so that the next one is quick."""

from pipeline.runtime.context import Context
from pipeline.studies.catalogue import TABLES
from pipeline.tables.schema import UNDERLYING, HistoryTable


def index_stamps(context: Context, underlying: str) -> None:
    for table in TABLES.values():
        if isinstance(table, HistoryTable) and table.partition == UNDERLYING and table.period != "decade":
            context.store.history.index_stamps(table, underlying)
