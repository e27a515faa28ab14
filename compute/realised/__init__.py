"""Volatility as prices realised it."""
