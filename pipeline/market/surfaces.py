"""Surfaces as rows of the store, and back again."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace

import numpy as np
import pyarrow as pa

from compute.dividends import Dividends
from compute.surface.clocked import ClockedSurface, packed, unpacked
from compute.surface.coverage import Coverage, FittedSurface
from compute.surface.diffusion import DiffusionSurface
from compute.surface.market import Curve, MarketSurface
from compute.surface.spline_surface import SplineSurface
from compute.surface.ssvi import SsviSurface
from pipeline.errors import InputError
from pipeline.market.names import stored_name
from pipeline.store.store import Store
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import SURFACES

_KINDS: dict[str, type[FittedSurface]] = {
    "dense": DiffusionSurface,
    "sparse": SsviSurface,
    "spline": SplineSurface,
}
_EVENT_ARRAYS = ("event_times", "event_years")


def load_surface(store: Store, underlying: str, date: dt.date) -> MarketSurface[FittedSurface]:
    """The surface fitted on `date`, exactly as it was fitted."""
    underlying = stored_name(store, underlying)
    if surface := load_surfaces(store, underlying, date, date).get(date):
        return surface
    raise InputError(no_surface(store, underlying, date))


def no_surface(store: Store, underlying: str, date: dt.date) -> str:
    """Why the day has none, and what to do."""
    findings = store.history.read(QUALITY, underlying, date, date).to_pylist()
    if reasons := [finding["detail"] for finding in findings if finding["code"] == "not_calibrated"]:
        return f"{underlying} has no surface on {date}. {reasons[0]} Choose another date."
    days = list(store.history.stamps(SURFACES, underlying))
    held = f"Its calibrated days run from {days[0]} to {days[-1]}. " if days else ""
    return (
        f"The store at {store.url} has no surface for {underlying} on {date}. {held}"
        "Run `skewline run` on that day's quotes, or choose another date."
    )


def load_surfaces(
    store: Store, underlying: str, start: dt.date = dt.date.min, end: dt.date = dt.date.max
) -> Mapping[dt.date, MarketSurface[FittedSurface]]:
    """The surfaces from `start` to `end` inclusive, in order. Each look-up builds its surface anew."""
    return _Stored(rows_by_day(store.history.read(SURFACES, underlying, start, end)))


def rows_by_day(rows: pa.Table) -> dict[dt.date, pa.Table]:
    """`rows`, which are in date order, split by day."""
    days, starts, counts = np.unique(rows["date"].to_numpy(), return_index=True, return_counts=True)
    return {day: rows.slice(*span) for day, *span in zip(days.tolist(), starts, counts, strict=True)}


def method_of(surface: FittedSurface) -> str:
    return next(name for name, kind in _KINDS.items() if isinstance(surface.in_variance_time, kind))


def surface_rows(date: dt.date, market: MarketSurface[FittedSurface]) -> pa.Table:
    surface = market.surface
    arrays = {"spot": np.array([market.spot])}
    parts = {"curve": market.curve, "coverage": surface.coverage, "surface": surface.in_variance_time}
    parts["dividends"] = market.curve.dividends
    for prefix, part in parts.items():
        arrays |= {f"{prefix}.{name}": np.ravel(getattr(part, name)) for name in _array_names(type(part))}
    if isinstance(surface, ClockedSurface):
        arrays["clock.steps"], arrays["clock.order"] = packed(surface.clock)
        arrays |= {f"clock.{name}": getattr(surface.clock, name) for name in _EVENT_ARRAYS}
    if market.forward_doubts is not None:
        arrays["forward_doubts"] = market.forward_doubts
    sizes = [len(array) for array in arrays.values()]
    return SURFACES.build(
        {
            "date": date,
            "method": method_of(surface),
            "parameter": np.repeat(list(arrays), sizes),
            "position": np.concatenate([np.arange(size) for size in sizes]),
            "value": np.concatenate(list(arrays.values())),
        }
    )


def _rebuild(rows: pa.Table) -> MarketSurface[FittedSurface]:
    starts = np.flatnonzero(rows["position"].to_numpy() == 0)
    names = rows["parameter"].take(starts).to_pylist()
    arrays = dict(zip(names, np.split(rows["value"].to_numpy().copy(), starts[1:]), strict=True))

    def parts(prefix: str, kind: type) -> list:
        return [arrays.get(f"{prefix}.{name}", np.empty(0)) for name in _array_names(kind)]

    kind = _KINDS[rows["method"][0].as_py()]
    coverage = Coverage(*parts("coverage", Coverage))
    surface = kind(coverage, *parts("surface", kind))
    if "clock.steps" in arrays:
        clock = unpacked(arrays["clock.steps"], arrays["clock.order"])
        clock = replace(clock, **{name: arrays.get(f"clock.{name}", np.empty(0)) for name in _EVENT_ARRAYS})
        own = replace(coverage, maturities=clock.to_variance_years(coverage.maturities))
        surface = ClockedSurface(coverage, replace(surface, coverage=own), clock)
    curve = replace(Curve(*parts("curve", Curve)), dividends=Dividends(*parts("dividends", Dividends)))
    return MarketSurface(float(arrays["spot"][0]), curve, surface, arrays.get("forward_doubts"))


def _array_names(kind: type) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in ("coverage", "dividends")]


class _Stored(Mapping[dt.date, MarketSurface[FittedSurface]]):
    """Keeps only the rows: a dense surface in use holds a hundred times as much."""

    def __init__(self, days: dict[dt.date, pa.Table]) -> None:
        self._days = days

    def __getitem__(self, date: dt.date) -> MarketSurface[FittedSurface]:
        return _rebuild(self._days[date])

    def __contains__(self, date: object) -> bool:
        return date in self._days

    def __iter__(self) -> Iterator[dt.date]:
        return iter(self._days)

    def __len__(self) -> int:
        return len(self._days)
