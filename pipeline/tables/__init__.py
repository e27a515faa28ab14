"""How a table is declared, and the history tables. A study declares its own."""
