"""From a run to its page. The same run always gives the same bytes."""

import base64
import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import jinja2

from pipeline.publish import morning
from pipeline.report.canvas import house_style
from pipeline.report.parts import Page, Section
from pipeline.report.sources import Tables
from pipeline.runtime.fanout import Fanout, InProcess
from pipeline.store.manifest import OVERNIGHT
from pipeline.store.runs import Run
from pipeline.studies import command_named
from pipeline.studies.catalogue import TABLES

_TEMPLATES = Path(__file__).parents[1] / "report" / "templates"
MOST_BYTES = 9_500_000


def render(run: Run, fanout: Fanout | None = None) -> str:
    """The HTML of the run's report, from its tables and manifest alone."""
    kind, tables = run.manifest.kind, Tables(run, TABLES)
    with house_style():
        if kind == OVERNIGHT:
            page = morning.page(tables, fanout or InProcess())
        else:
            page = command_named(kind).load().page(tables)
    html = _html(page, run)
    if page.drawers and len(html.encode()) > MOST_BYTES:
        drawers = {name: _without_listings(sections) for name, sections in page.drawers.items()}
        return _html(replace(page, drawers=drawers), run)
    return html


def _without_listings(sections: Sequence[Section]) -> Sequence[Section]:
    if any(each.charts for each in sections):
        return sections
    note = "To keep the page small, the tables of this underlying are left out. `skewline show` has them."
    return [*(replace(each, listings=()) for each in sections), Section("Tables left out", method=note)]


def _html(page: Page, run: Run) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    sorts = any(listing.sortable for section in page.answers for listing in section.listings)
    script = (_TEMPLATES / "sort.js").read_text() if sorts else ""
    html = environment.get_template("page.html").render(
        page=page,
        manifest=run.manifest,
        script=script,
        # The page's policy lets this one script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    # The templates' indentation would be a fifth of a page of many underlyings.
    return re.sub(r"\n +<", "\n<", html)
