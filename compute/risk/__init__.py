"""What a position is worth, why that changed, and what it can lose: all by revaluing it in perturbed markets."""
