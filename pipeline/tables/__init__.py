"""Every table of the store, declared once. The table reference in docs/ is generated from here."""

from pipeline.tables import history, inputs, quality, simulations, strategies, surfaces
from pipeline.tables.schema import Table

TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        *inputs.TABLES,
        *surfaces.TABLES,
        quality.QUALITY,
        *history.TABLES,
        *simulations.TABLES,
        *strategies.TABLES,
    )
}
