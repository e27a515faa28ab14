"""Quality gates: limits on the newest day that a run must keep for `latest` to move to it."""

import datetime as dt
from collections.abc import Iterator

from pipeline.market.holdings import option_days
from pipeline.runtime.context import Context
from pipeline.tables.surfaces import CALIBRATIONS, SMILES


def breaches(context: Context, underlying: str) -> tuple[str, ...]:
    """Each breach in words. The gates judge the newest day received, whether or not it was calibrated."""
    date = option_days(context.store, underlying)[-1]
    return tuple(
        found for gate in (_inside_spread, _coverage, _vol_jump) for found in gate(context, underlying, date)
    )


def _inside_spread(context: Context, underlying: str, date: dt.date) -> Iterator[str]:
    least = context.settings.gates.min_inside_spread
    if least is None:
        return
    shares = context.store.history.read(CALIBRATIONS, underlying, date, date)["inside_spread"].to_pylist()
    if not shares:
        yield f"{date} has no surface, so `gates.min_inside_spread` is not met."
    elif shares[0] is not None and shares[0] < least:
        yield (
            f"On {date}, {shares[0]:.2%} of model prices are inside the spread; "
            f"`gates.min_inside_spread` asks for {least:.2%}."
        )


def _coverage(context: Context, underlying: str, date: dt.date) -> Iterator[str]:
    least, tenors = context.settings.gates.min_coverage, context.settings.smiles.tenors
    if least is None:
        return
    smiles = context.store.history.read(
        SMILES, underlying, date, date, ["tenor", "atm_vol", "skew", "convexity"]
    )
    whole = set(smiles.drop_null()["tenor"].to_pylist())
    if len(whole) / len(tenors) < least:
        lacking = ", ".join(tenor for tenor in tenors if tenor not in whole)
        yield f"On {date} there is no full smile at {lacking}; `gates.min_coverage` asks for {least:.0%} of tenors."


def _vol_jump(context: Context, underlying: str, date: dt.date) -> Iterator[str]:
    most = context.settings.gates.max_vol_jump
    if most is None:
        return
    smiles = context.store.history.read(SMILES, underlying, columns=["date", "tenor", "atm_vol"]).drop_null()
    for tenor in context.settings.smiles.tenors:
        last_two = [smile for smile in smiles.to_pylist() if smile["tenor"] == tenor][-2:]
        if not last_two or last_two[-1]["date"] != date:
            yield f"{date} has no {tenor} ATM vol, so `gates.max_vol_jump` cannot be checked."
        elif abs(jump := last_two[-1]["atm_vol"] - last_two[0]["atm_vol"]) > most:
            yield (
                f"{tenor} ATM vol moved {100 * jump:+.2f} points from {last_two[0]['date']} to {date}; "
                f"`gates.max_vol_jump` allows {100 * most:g}."
            )
