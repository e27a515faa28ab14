"""The manual's pages name every key, and their examples are valid files."""

import re
import tomllib
from pathlib import Path

from pipeline.studies.allocation import stage as allocate
from pipeline.studies.allocation.spec import Allocation
from pipeline.studies.backtest.spec import BacktestSpec, read_backtests
from pipeline.studies.simulation.spec import MarketSpec

DOCS = Path(__file__).parents[4] / "docs"


def examples(page):
    return [tomllib.loads(block) for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]


def test_the_page_on_backtests():
    page = (DOCS / "backtests.md").read_text()
    page += (DOCS / "positions.md").read_text()
    keys = []
    for name, field in BacktestSpec.model_fields.items():
        own = getattr(field.annotation, "model_fields", {})
        keys += [f"({name}.)?{each.alias or key}" for key, each in own.items()] or [name]
    assert [key for key in keys if not re.search(f"`{key}`", page)] == []

    whole, *_, legs = examples(page)
    assert len(read_backtests(whole, "docs")) == 2
    assert len(read_backtests(whole | legs, "docs")[0].recipe.legs) == 3


def test_the_page_on_allocation(context):
    page = (DOCS / "allocation.md").read_text()
    assert [
        key
        for key in (*Allocation.model_fields, *MarketSpec.model_fields)
        if not re.search(rf"`\[?{key}\b", page)
    ] == []

    (example,) = examples(page)
    assert len(allocate.plan(example, "docs", context.store, context.settings).models) == 3
