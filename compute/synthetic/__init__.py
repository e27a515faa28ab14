"""Generated indices and their options, in which the right answer is known."""
