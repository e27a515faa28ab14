"""Results of hedging simulations."""

TABLES = ()
