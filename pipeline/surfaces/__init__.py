"""The stages that turn each day's quotes into a surface, its local vol, its smiles and its measures."""
