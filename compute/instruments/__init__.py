"""What can be held: options, swaps and the underlying, a position of them, and the named structures."""
