"""A history that the first release stored under a spelling that is not the canonical one."""

import pandas as pd
import pytest

import skewline
from flows.jobs.run import run
from flows.jobs.spec import Spec, run_spec
from pipeline.ingest import ingest
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store


def write_grid(path, name, days):
    rows = [
        (day.date(), name, 100 + day.day % 3, tenor, level, 0.2 + (1 - level) * (0.3 + day.day / 1000))
        for day in days
        for tenor in ("1M", "3M")
        for level in (0.8, 0.9, 1, 1.1, 1.2)
    ]
    pd.DataFrame(rows, columns=["date", "ticker", "spot", "tenor", "moneyness", "iv"]).to_csv(
        path, index=False
    )
    return str(path)


@pytest.mark.parametrize(("stored", "typed"), [("brk.b", "brk.b"), ("MRK", "MRK GY Equity")])
def test_it_takes_a_new_day_and_every_way_in_finds_it(session, tmp_path, stored, typed):
    opened = session(underlyings=[typed], simulation={"worlds": []})
    root, days = tmp_path / "store", pd.bdate_range("2024-03-04", "2024-03-11")
    ingest(Context(Store.at(str(root)), Settings()), [write_grid(tmp_path / "old.csv", "OLD", days[:-1])])
    for folder in root.glob("tables/*/underlying=OLD"):
        folder.rename(folder.with_name(f"underlying={stored}"))
    (root / "names.json").unlink()

    (outcome,) = run(opened, [write_grid(tmp_path / "new.csv", typed, days[-1:])]).run.manifest.underlyings
    assert (outcome.underlying, outcome.status, outcome.work["smiles"].computed) == (stored, "published", 6)
    reader = skewline.open_store(root)
    assert set(reader.table("smiles", underlying=typed)["underlying"]) == {stored}
    assert reader.surface(typed).spot == 102

    straddle = {"structure": "straddle", "maturity": "1M"}
    sweep = {"market": {"underlying": typed}, "world": {"model": "gbm"}, "position": straddle}
    backtest = {"underlying": typed, "roll": {"cycle": "weekly"}, "position": {"structure": "straddle"}}
    backtest["market"] = {"rate": 0.0}
    for kind, document, table in (("sweep", sweep, "pnl_stats"), ("backtest", backtest, "trades")):
        rows = run_spec(opened, Spec(kind, document, "spec")).run.table(table)
        assert set(rows["underlying"].to_pylist()) == {stored}
