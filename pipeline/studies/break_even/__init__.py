"""The tables that the history of smiles and prices yields, and the findings that go with them."""
