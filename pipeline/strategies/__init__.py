"""Backtests over the store's history, and allocations over simulated returns."""
