"""A generated index and its options, with dynamics whose break-evens are known."""
