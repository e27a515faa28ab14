"""The manual's examples run, its references are current, and its links lead somewhere."""

import re
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest

import skewline
from flows.jobs.run import run
from flows.jobs.spec import Spec, run_spec
from flows.session import Session, completed
from flows.summary import summarise
from pipeline import api
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.settings.documents import read_toml, validate
from pipeline.store.store import Store
from pipeline.synthetic import write_market
from tests.stores import SMALL

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RELEASED = ROOT / "tests" / "fixtures" / "released"
# A released example that is unchanged runs once.
EXAMPLES = sorted(
    {path.read_text(): path for path in (*RELEASED.glob("*.toml"), *ROOT.glob("examples/*.toml"))}.values()
)


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", page.read_text())


def session_on(store):
    return Session(Store.at(str(store)), Settings(**SMALL), InProcess())


@pytest.fixture(scope="module")
def demo_store(tmp_path_factory):
    """The demo, on its last quarter."""
    folder = tmp_path_factory.mktemp("demo")
    write_market(folder / "market", days=62)
    completed(run(session_on(folder / "store"), [str(folder / "market")]))
    return folder / "store"


@pytest.mark.parametrize(
    "page",
    [page for page in (*PAGES, RELEASED / "python.txt") if blocks(page, "python")],
    ids=lambda page: page.name,
)
def test_python_examples_run(page, demo_store, tmp_path, monkeypatch):
    shutil.copytree(demo_store, tmp_path / "skewline-store")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert len(names["smiles"]) == 62


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_example_runs(example, demo_store, tmp_path):
    document = read_toml(example)
    if "underlying" in document:
        kind, table, small = "backtest", "trades", {"underlying": "SYNTH", "roll": {"cycle": "monthly"}}
    elif example.name.startswith("sweep"):
        kind, table, small = "sweep", "pnl_stats", {"paths": 500}
    else:
        kind, table, small = "allocate", "allocations", {"paths": 500}
    session = session_on(shutil.copytree(demo_store, tmp_path / "store"))
    finished = completed(run_spec(session, Spec(kind, document | small, example.name)))
    assert finished.run.table(table).num_rows
    assert len(list(summarise(finished))) > 1


def test_the_tutorial_runs(demo_store, tmp_path):
    page, session = ROOT / "docs" / "tutorial.md", session_on(shutil.copytree(demo_store, tmp_path / "store"))
    for kind, text in zip(("sweep", "backtest"), blocks(page, "toml"), strict=True):
        small = {"paths": 500, "break_even_paths": 0} if kind == "sweep" else {}
        assert completed(run_spec(session, Spec(kind, tomllib.loads(text) | small, page.name))).run
    (tmp_path / "positions.csv").write_text(*blocks(page, "csv"))
    book = completed(run(session, [str(tmp_path / "positions.csv")])).run.table("book_positions")
    assert book["value"].null_count == 0 < book.num_rows


def test_settings_in_the_manual_are_valid():
    documents = [tomllib.loads(block) for page in PAGES for block in blocks(page, "toml")]
    settings = [
        each
        for each in documents
        if each.keys() & Settings.model_fields.keys() - {"paths", "seed", "underlying", "markets"}
    ]
    assert len(settings) >= 3
    for document in settings:
        validate(Settings, document, "the manual")


def test_the_references_are_current():
    for page, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert page.read_text() == text, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_package_offers_the_public_names_and_no_others():
    offered = {name: value for name, value in vars(skewline).items() if not name.startswith("_")}
    assert offered == {name: getattr(api, name) for name in api.__all__}
    assert all(name in (ROOT / "docs" / "python.md").read_text() for name in offered)
