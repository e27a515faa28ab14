"""From a run to its page. The same run always gives the same bytes."""

from pathlib import Path

import jinja2

from pipeline.publish import morning
from pipeline.report.canvas import house_style
from pipeline.report.sources import Tables
from pipeline.store.manifest import OVERNIGHT
from pipeline.store.runs import Run
from pipeline.studies import command_named
from pipeline.studies.catalogue import TABLES


def render(run: Run) -> str:
    """The HTML of the run's report, from its tables and manifest alone."""
    kind = run.manifest.kind
    draw = morning.page if kind == OVERNIGHT else command_named(kind).load().page
    with house_style():
        page = draw(Tables(run, TABLES))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "report" / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(page=page, manifest=run.manifest)
