"""Numbers, dates and option symbols, however they are spelled."""
