"""Every table of the store. The table reference in docs/ is generated from here."""

from pipeline.studies.allocation import tables as allocation
from pipeline.studies.backtest import tables as backtest
from pipeline.studies.break_even import tables as break_even
from pipeline.studies.simulation import tables as simulation
from pipeline.tables import inputs, quality, surfaces
from pipeline.tables.schema import Table

TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        *inputs.TABLES,
        *surfaces.TABLES,
        quality.QUALITY,
        *break_even.TABLES,
        *simulation.TABLES,
        *backtest.TABLES,
        *allocation.TABLES,
    )
}
