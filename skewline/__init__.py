"""Break-even volatility, skew and convexity from option chains. docs/python.md describes these names."""

from pipeline.api import InputError, SkewlineError, StoreReader, break_evens, open_store, simulate, value_book

__all__ = [
    "InputError",
    "SkewlineError",
    "StoreReader",
    "break_evens",
    "open_store",
    "simulate",
    "value_book",
]
