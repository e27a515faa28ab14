"""Settings that settle what a file cannot, and the conventions of an underlying."""

from pipeline.settings.section import Section


class Ingest(Section):
    """How input files are read."""


class MarketConventions(Section):
    """Calendar and settlement of one underlying, over the built-in ones."""
