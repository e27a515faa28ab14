"""The pages and sections that show simulations."""
