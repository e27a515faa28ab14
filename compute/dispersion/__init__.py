"""Index options against those of the members: correlation, and the trades that sell it."""
