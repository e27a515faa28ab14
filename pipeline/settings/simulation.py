"""Settings of the simulations in `skewline run`."""

from pipeline.settings.section import Section


class Simulation(Section):
    """Which days and worlds a run simulates."""
