"""Positions rolled and hedged over the store's history."""
