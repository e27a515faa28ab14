"""However a store came to hold its inputs, every job must give what it gives on a fresh one."""

import pandas as pd
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from compute.synthetic.economies import HESTON
from flows.jobs.ingest import ingest_only
from flows.jobs.run import run
from flows.jobs.spec import Spec, run_spec
from pipeline.synthetic import SyntheticMarket
from pipeline.tables.inputs import INDEX, QUOTES, RATES, VOL_GRID

MARKET = SyntheticMarket(
    HESTON, days=8, monthlies=2, tenors=("1M", "2M"), moneyness=(0.9, 0.95, 1.0, 1.05, 1.1)
)
DAYS = [str(date) for date in MARKET.dates]
SWEEP = {
    "paths": 200,
    "break_even_paths": 0,
    "market": {"underlying": "SYNTH", "date": [MARKET.dates[1], MARKET.dates[-1]]},
    "position": {"structure": "risk_reversal", "maturity": "1M"},
}
BACKTEST = {
    "underlying": "SYNTH",
    "roll": {"cycle": "weekly", "entry": "expiry"},
    "position": {"structure": "risk_reversal", "width": 0.02},
    "hedge": {"rule": ["smile", "trailing"]},
}
JOBS = {
    "sweep": lambda session: run_spec(session, Spec("sweep", SWEEP, "sweep.toml")),
    "backtest": lambda session: run_spec(session, Spec("backtest", BACKTEST, "backtest.toml")),
    "run": lambda session: run(session, []),
}


def scaled(columns, factor, days=DAYS):
    return lambda rows: rows.assign(
        **{name: rows[name].mask(rows.date.isin(days), factor * rows[name]) for name in columns}
    )


# A file and its correction, or a change of settings.
CHANGES = {
    "a grid day removed": ("SYNTH_vol_grid.csv", lambda rows: rows[rows.date != DAYS[3]]),
    "a grid day corrected": ("SYNTH_vol_grid.csv", scaled(["implied_vol"], 1.1, DAYS[1:2])),
    "a close corrected": ("SYNTH_index.csv", scaled(["open", "high", "low", "close"], 1.002, DAYS[5:6])),
    "rates corrected": ("USD_rates.csv", lambda rows: rows.assign(rate="4.5%")),
    "a chain arrives": (f"SYNTH_{DAYS[-1]}.csv", lambda rows: rows),
    "a chain loses strikes": (f"SYNTH_{DAYS[1]}.csv", lambda rows: rows[rows.strike > 4500]),
    "another fit": {"calibration": {"method": "sparse"}},
    "another clock": {"clock": {"closed_day": 0.3}},
    "another wing": {"smiles": {"tenors": ["1M"], "wing": 0.04}},
}


def tables(finished):
    """But for what ingest has to say of corrections."""
    found = {name: finished.run.table(name).to_pandas() for name in finished.run.table_names}
    if "quality" in found:
        found["quality"] = found["quality"].query("stage != 'ingest'").reset_index(drop=True)
    return found


@given(
    changes=st.permutations(list(CHANGES)),
    jobs=st.lists(st.sampled_from([None, None, *JOBS]), min_size=len(CHANGES), max_size=len(CHANGES)),
    last_jobs=st.permutations(list(JOBS)),
)
@settings(
    max_examples=3, phases=[Phase.generate], suppress_health_check=[HealthCheck.function_scoped_fixture]
)
def test_any_order_of_ingests_corrections_removals_and_settings(
    session, tmp_path_factory, changes, jobs, last_jobs
):
    folder = tmp_path_factory.mktemp("any_order")
    MARKET.write(folder / "all", VOL_GRID, INDEX, RATES, QUOTES)
    inbox, chosen = folder / "inbox", {"paths": 200, "simulation": {"worlds": ["gbm"]}}
    inbox.mkdir()

    def deliver(name, correct=lambda rows: rows):
        rows = pd.read_csv(inbox / name if (inbox / name).exists() else folder / "all" / name)
        correct(rows).to_csv(inbox / name, index=False)

    def on(store):
        return session(folder / store, **chosen)

    for name in ("SYNTH_vol_grid.csv", "SYNTH_index.csv", "USD_rates.csv", f"SYNTH_{DAYS[1]}.csv"):
        deliver(name)
    run(on("used"), [str(inbox)])
    for change, job in zip(map(CHANGES.get, changes), jobs, strict=True):
        if isinstance(change, dict):
            chosen |= change
        else:
            deliver(*change)
            ingest_only(on("used"), [str(inbox)], dry_run=False)
        if job:
            JOBS[job](on("used"))

    ingest_only(on("fresh"), [str(inbox)], dry_run=False)
    expected = {job: tables(JOBS[job](on("fresh"))) for job in reversed(JOBS)}
    assert DAYS[3] not in set(expected["backtest"]["ledger"].date.astype(str))
    for job in last_jobs:
        found = tables(JOBS[job](on("used")))
        assert found.keys() == expected[job].keys()
        for name, rows in found.items():
            pd.testing.assert_frame_equal(rows, expected[job][name], check_exact=True, obj=f"{job}: {name}")
