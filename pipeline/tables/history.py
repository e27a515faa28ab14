"""What the history of smiles and prices yields."""

TABLES = ()
