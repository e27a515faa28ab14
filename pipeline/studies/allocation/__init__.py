"""Robust weights over short-volatility instruments, from simulated returns."""
