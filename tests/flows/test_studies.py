"""A new kind of job is one folder and one line."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from flows.jobs.run import run
from flows.summary import summarise
from pipeline import studies
from pipeline.publish.page import render
from pipeline.studies import catalogue
from tests.pipeline.report.published import text_of
from tests.servers import webhook_receiver

FOLDER = str(Path(__file__).parents[1] / "fixtures" / "toy_study")

# Commands and deployments are made on import, so this needs a process of its own.
LISTING_IT = f"""
import json
from pipeline import studies
studies.__path__.append({FOLDER!r})
studies.FOLDERS += ("toy",)

from prefect.deployments.runner import EntrypointType
from prefect.flows import load_flow_from_entrypoint
from typer.testing import CliRunner
from flows import cli, deployments

said = [
    CliRunner().invoke(cli.app, command.split(), catch_exceptions=False).stdout
    for command in ("--help", "square toy.toml --no-prefect --workers 1", "show squares --format csv")
]
deployment = deployments.ON_DEMAND["square"].to_deployment("desk", entrypoint_type=EntrypointType.MODULE_PATH)
print(json.dumps([*said, load_flow_from_entrypoint(deployment.entrypoint).name]))
"""


def test_a_listed_study_gets_its_command_deployment_table_summary_and_page(tmp_path):
    (tmp_path / "toy.toml").write_text("numbers = [3, 12]")
    output = subprocess.check_output([sys.executable, "-c", LISTING_IT], cwd=tmp_path, text=True)
    usage, summary, table, flow = json.loads(output)
    assert "Square some numbers." in usage
    assert "144" in summary.partition("Squares")[2].partition("Results")[0]
    assert table.split() == ['"number","square"', "3,9", "12,144"]
    assert flow == "skewline-square"
    (page,) = tmp_path.glob("skewline-store/runs/*-square-*/report.html")
    assert "They add up to 153." in page.read_text()


@pytest.fixture
def overnight(session, published, monkeypatch):
    """Runs a night with the toy listed and given this input, if any."""
    monkeypatch.setattr(studies, "__path__", [*studies.__path__, FOLDER])
    monkeypatch.setattr(studies, "FOLDERS", (*studies.FOLDERS, "toy"))
    monkeypatch.setattr("pipeline.publish.morning.MOST_WITH_CHARTS", 0)

    def night(content=None, **settings):
        if content:
            (published / "toy.txt").write_text(content)
        finished = run(session(simulation={"worlds": []}, **settings), [])
        return (
            finished.run,
            {block.title: block for block in summarise(finished)},
            text_of(render(finished.run)),
        )

    return night


def test_a_study_over_all_underlyings_runs_only_when_the_store_has_its_input(overnight):
    without, blocks, page = overnight()
    assert "squares" not in without.table_names
    assert "Squares" not in [*blocks, *page.split()]
    assert catalogue.notices(without) == []

    with webhook_receiver() as (url, received):
        published, blocks, page = overnight("5", webhook=url)
    assert [each["notice"] for each in received] == ["2 numbers were squared."]
    assert published.manifest.inputs["toy.txt"] == "5"
    assert blocks["Squares"].rows == [("1", "1"), ("5", "25")]
    assert blocks["Notices"].notes == catalogue.notices(published) == ["2 numbers were squared."]
    assert page.index("They add up to 26.") < page.index("SYNTH on")


def test_its_failure_is_told_and_does_not_hold_back_the_underlyings(overnight, published):
    failed, blocks, page = overnight("five")
    assert blocks["Problems"].notes == ["The toy study failed: toy.txt holds no number."]
    assert "holds no number" in page.partition("SYNTH on")[0]
    assert json.loads((published / "latest" / "SYNTH.json").read_text())["run_id"] == failed.manifest.run_id
