"""Hedging simulations: a world makes paths, positions are hedged along them, and the P&L is summarised."""
