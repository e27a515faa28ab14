"""The commands of `skewline`. Each parses its options and hands over."""
