"""What the structures earned when really traded, and the verdicts that rest on it."""
