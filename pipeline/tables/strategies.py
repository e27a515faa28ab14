"""Results of backtests and allocations."""

TABLES = ()
