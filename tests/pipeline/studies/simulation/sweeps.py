"""Running a sweep from the text of its file."""

import tomllib

from pipeline.studies.simulation import stage as sweep
from pipeline.studies.simulation.tables import PNL_STATS

QUANTLIB = """
paths = 1_000_000
seed = 1

[market]
spot = 100.0
rate = 0.05
atm_vol = 0.20

[world]
model = "gbm"
vol = [0.15, 0.20]

[position]
structure = "call"
side = "short"
strike = 100.0
maturity = 0.0833333333

[hedge]
rule = "implied"
steps = [21, 84]
"""


def document(text=QUANTLIB, **changes):
    """The file with some keys replaced, as `section={key: value}`. None removes a key or a section."""
    values = tomllib.loads(text)
    for name, change in changes.items():
        if isinstance(change, dict):
            change = {
                key: value for key, value in (values.get(name, {}) | change).items() if value is not None
            }
        values[name] = change
    return {name: value for name, value in values.items() if value is not None}


def plan(context, values):
    return sweep.plan(values, "sweep.toml", context.store, context.settings)


def results(context, values):
    return sweep.run(context, plan(context, values))


def statistics(context, values):
    return results(context, {"break_even_paths": 0} | values)[PNL_STATS].to_pylist()
