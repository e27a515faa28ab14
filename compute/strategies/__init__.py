"""The mathematics of backtests and allocations."""
