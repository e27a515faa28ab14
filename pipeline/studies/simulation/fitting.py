"""The parameters of a fitted world, and how far it misses the market."""

from dataclasses import fields
from functools import lru_cache
from typing import Any

from compute.simulation.worlds import WORLDS, Bates, FittedHeston
from compute.surface.heston_fit import HestonFit, fit_heston
from pipeline.specs.keys import Refusal, Unavailable
from pipeline.studies.simulation.marks import Marks
from pipeline.studies.simulation.spec import WorldSpec


def fitted(spec: WorldSpec, marks: Marks) -> tuple[WorldSpec, dict[str, Any]]:
    """A fitted world's spec with the parameters that it leaves out, and the columns that tell of the fit."""
    kind = WORLDS.get(spec.model or "")
    if kind is None or not issubclass(kind, FittedHeston):
        return spec, {}
    given = ((each.name, getattr(spec, each.name)) for each in fields(kind))
    try:
        fit = _fit(marks, issubclass(kind, Bates), tuple(each for each in given if each[1] is not None))
    except Unavailable as error:
        raise Refusal(f'world.model = "{spec.model}" {error}') from error
    return spec.model_copy(update=fit.parameters), {
        "fit_rms_error": fit.rms_misfit,
        "fit_worst_error": fit.worst_misfit,
        "fit_limited": ", ".join(fit.limited) or None,
    }


@lru_cache(maxsize=64)  # each drift and number of steps asks
def _fit(marks: Marks, jumps: bool, held: tuple[tuple[str, float], ...]) -> HestonFit:
    surface = marks.surface
    try:
        return fit_heston(surface, marks.maturity, marks.clock, jumps, dict(held))
    except ValueError as error:
        raise Unavailable(f"cannot be fitted: {error}. Change the maturity, or state the world") from error
