"""The simulated P&L of the three structures in each world."""

from pipeline.report import words
from pipeline.report.parts import Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import MEASURES
from pipeline.studies.simulation.report import simulations

_WORLDS = {
    "gbm": "gbm has a constant vol",
    "local_vol": "local vol follows the day's surface",
    "skew_dynamics": "skew dynamics moves the vol with the spot by the fitted beta",
    "bootstrap": "bootstrap replays blocks of past days",
}


def section(underlying: Underlying) -> Section | None:
    scenarios = underlying.rows("pnl_stats")
    if scenarios.empty:
        return None
    first = scenarios.sort_values(["date", "position_maturity"], ascending=[False, True], kind="stable").iloc[
        0
    ]
    shown = {"date": first["date"], "tenor": first["tenor"]}
    scenarios = where(scenarios, **shown).assign(
        Structure=lambda rows: rows["position_structure"].map(words.heading),
        World=lambda rows: rows["world_model"].map(words.heading),
    )
    groups = [rows for each in MEASURES if len(rows := where(scenarios, position_structure=each.structure))]
    worlds = list(scenarios["World"].unique())
    break_evens = underlying.rows("simulated_break_even", **shown)
    described = "; ".join(text for world, text in _WORLDS.items() if words.heading(world) in worlds)
    return Section(
        "Simulated P&L",
        method=f"Each {first['tenor']} structure is held {first['position_side']} from {words.day(first['date'])} and "
        f"hedged to expiry on {words.count(first['paths'], 'path')}. Each leg is scaled to the cash gamma of one "
        f"at-the-money option.{f' Worlds: {described}.' if described else ''}",
        charts=[
            simulations.distributions(
                rows["Structure"].iloc[0], rows, rows["World"], worlds, underlying.tables
            )
            for rows in groups
        ],
        listings=[
            simulations.statistics(
                "P&L in index points",
                scenarios.loc[[label for rows in groups for label in rows.index]],
                ["Structure", "World"],
            ),
            simulations.break_evens(
                break_evens.assign(World=break_evens["world_model"].map(words.heading)), ["World"]
            ),
        ],
    )
