"""From a run to its page. The same run always gives the same bytes."""

from collections.abc import Callable
from pathlib import Path

import jinja2

from pipeline.publish import morning
from pipeline.report.canvas import house_style
from pipeline.report.parts import Page
from pipeline.report.sources import Tables
from pipeline.store.manifest import Kind
from pipeline.store.runs import Run
from pipeline.studies.allocation import report as allocation
from pipeline.studies.backtest import report as backtest
from pipeline.studies.catalogue import TABLES
from pipeline.studies.simulation.report import sweep

_PAGES: dict[Kind, Callable[[Tables], Page]] = {
    "run": morning.page,
    "sweep": sweep.page,
    "backtest": backtest.page,
    "allocate": allocation.page,
}


def render(run: Run) -> str:
    """The HTML of the run's report, from its tables and manifest alone."""
    with house_style():
        page = _PAGES[run.manifest.kind](Tables(run, TABLES))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "report" / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(page=page, manifest=run.manifest)
