"""Prices of single options and their inverses."""
