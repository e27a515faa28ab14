"""What a reader must know of an index's weights and members, as findings of its newest day."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from compute.dispersion.correlation import ROUNDING
from pipeline.market.weights import IndexWeights
from pipeline.report import words
from pipeline.studies.dispersion.panel import USED, IndexPanel
from pipeline.tables.quality import Finding

STAGE = "dispersion"

_OLD_WEIGHTS = dt.timedelta(days=100)  # most indices are rebalanced each quarter
_MOST_NAMED = 5


def of_weights(index: str, weights: IndexWeights, date: dt.date) -> Iterator[Finding]:
    since, total = weights.date[-1].item(), weights.given[:, -1].sum()
    subject = f"The weights of {index} from {since}"
    if weights.filed_under != index:
        yield Finding(date, "weights_of_a_fund", 1, f"{subject} are the holdings of {weights.filed_under}.")
    if abs(total - 1) > ROUNDING:
        treatment = (
            "The rest is taken to be many small members with the mean vol of the others."
            if total < 1
            else "They are scaled to 100%."
        )
        yield Finding(date, "weights_not_whole", 1, f"{subject} add up to {total:.1%}, not 100%. {treatment}")
    if date - since > _OLD_WEIGHTS:
        detail = (
            f"{subject} are {(date - since).days} days old, and prices have moved them. Ingest newer ones."
        )
        yield Finding(date, "old_weights", 1, detail)


def of_members(members: pd.DataFrame, date: dt.date) -> Iterator[Finding]:
    """From the index's rows of `index_members`. Tenors that lack the same members are told together."""
    tenors: dict[tuple[str, int], list[str]] = {}
    lacking = members[members["status"] != USED].sort_values("weight", ascending=False, kind="stable")
    for (tenor, status), rows in lacking.groupby(["tenor", "status"]):
        who = f"{_named(rows['member'].tolist())} ({rows['weight'].sum():.1%} of the index): {status}"
        tenors.setdefault((who, len(rows)), []).append(str(tenor))
    for (who, count), at in tenors.items():
        detail = f"No {words.joined(at)} vol for {who}. That weight is given the other members' mean vol."
        yield Finding(date, "member_without_surface", count, detail)


def of_history(panel: IndexPanel) -> Iterator[Finding]:
    index_vol, basket, trade = panel.index.vols[panel.tenor], panel.basket, panel.trade
    weighted = panel.days >= panel.weights.date[0]
    cases = {
        "too_few_members": (
            weighted & ~np.isnan(index_vol) & (basket.members < 2),
            "there is no correlation, as fewer than two members have a vol",
        ),
        "correlation_above_one": (
            basket.correlation(index_vol) > 1,
            "implied correlation is above 1, which no basket allows (check the weights and the quotes' times)",
        ),
        "members_not_traded": (
            trade.traded & (trade.basket.members < np.append(0, basket.members[:-1])),
            "a member had a vol at entry but no trade, and the others stood in for it",
        ),
    }
    for code, (days, clause) in cases.items():
        if count := int(days.sum()):
            last = panel.days[days][-1].item()
            detail = f"At {panel.tenor} on {words.count(count, 'day')}, the last {last}, {clause}."
            yield Finding(last, code, count, detail)


def _named(members: Sequence[str]) -> str:
    more = len(members) - _MOST_NAMED
    return words.joined([*members[:_MOST_NAMED], *[f"{more:,} more"] * (more > 0)])
