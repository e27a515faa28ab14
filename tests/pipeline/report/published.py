"""Publishing runs without the command line, and reading their pages."""

import base64
import html
import re
from xml.etree import ElementTree

from pipeline.publish.carried import snapshot
from pipeline.publish.freshness import newest_day
from pipeline.publish.run import Provenance, publish
from pipeline.store.manifest import UnderlyingOutcome
from pipeline.store.runs import REPORT
from pipeline.studies.break_even.stage import break_even
from pipeline.studies.simulation.overnight import simulate
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.local_vol import build_local_vol
from pipeline.surfaces.smiles import read_smiles
from tests.pipeline.studies.backtest.markets import day

HOSTILE = """=<img src=x onerror="console.error(1)">'$\\frac{$ {{7*7}} ../é漢"""
KINDS = {"simulation": "sweep", "backtest": "backtest", "allocation": "allocate"}
CRASH = day("2021-01-26")


def publish_run(context, underlying, breach=None, others=()):
    for stage in (calibrate, build_local_vol, read_smiles):
        stage(context, underlying)
    date = newest_day(context, underlying, None)
    results = break_even(context, underlying) | simulate(context, underlying)
    results |= snapshot(context, underlying, date)
    status, reasons = ("breached", (breach,)) if breach else ("published", ())
    outcome = UnderlyingOutcome(underlying=underlying, status=status, date=date, reasons=reasons)
    return publish(context, results, Provenance("run", 1, [outcome, *others]))


def publish_spec(context, stage, document):
    plan = stage.plan(document, "test.toml", context.store, context.settings)
    outcomes = [UnderlyingOutcome(underlying=name, status="published") for name in plan.underlyings]
    provenance = Provenance(KINDS[stage.__name__.split(".")[2]], plan.seed, outcomes, spec=document)
    return publish(context, stage.run(context, plan), provenance)


def page_of(run):
    assert run.manifest.report_error is None
    return run.content(REPORT).decode()


def text_of(page):
    """What a reader sees, on one line and with ASCII minus signs."""
    body = re.sub(r"<[^>]*>", " ", page.partition("</head>")[2])
    return " ".join(html.unescape(body).replace("\N{MINUS SIGN}", "-").split())


def charts_in(page):
    """The words and figures drawn in each chart."""
    images = (ElementTree.fromstring(base64.b64decode(each)) for each in re.findall(r'base64,([^"]*)"', page))
    return [[text.text for text in image.iterfind(".//{*}text")] for image in images]
