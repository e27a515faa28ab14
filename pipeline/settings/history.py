"""Settings of the break-evens and statistics taken from history."""

from pipeline.settings.section import Section


class BreakEven(Section):
    """Windows and intervals of the historical break-evens."""
