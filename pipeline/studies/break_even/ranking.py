"""The `ranking` table: each underlying's leading verdicts, and those that stand among so many."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from compute.traded.discoveries import q_values
from compute.traded.interval import p_value
from pipeline.report.sources import lead_window
from pipeline.runtime.context import Context
from pipeline.runtime.gathered import Gathered
from pipeline.studies.break_even.answers import Answer, Row
from pipeline.studies.break_even.traded.judgement import Judgement
from pipeline.studies.break_even.traded.tables import RANKING
from pipeline.studies.break_even.windows import Window
from pipeline.tables.schema import Results

_DECIDED = ("rich", "cheap")


def leading(windows: Sequence[Window]) -> Window | None:
    """That of an underlying's answer. It is chosen blind, so an underlying has one test for each measure."""
    shortest = [each for each in windows if each.tenor == windows[0].tenor]
    length = lead_window(each.length for each in shortest if each.days <= len(each.moves))
    return next((each for each in shortest if each.length == length), None)


def unranked(
    window: Window, rows: pa.Table, judgements: Sequence[Judgement], wing: float, confidence: float
) -> pa.Table:
    """From the window's `rows` of `break_even`. What rests on the other underlyings is left null."""
    (last,) = rows.slice(len(rows) - 1).to_pylist()
    shared = dict.fromkeys(RANKING.schema.names)
    shared |= {name: last[name] for name in ("underlying", "tenor", "window", "date", "days")}

    def record(judgement: Judgement) -> dict[str, Any]:
        evidence, answer = judgement.evidence, Answer(judgement.evidence.measure, last, wing)
        trades = evidence.on_smile if evidence.on_smile and judgement.on_smile[-1] else evidence.traded
        p = p_value(trades, window.days) if answer.verdict else np.nan
        return shared | {
            "measure": evidence.measure.name,
            "implied": answer.implied,
            "rich_by": answer.edge,
            "verdict": answer.verdict or None,
            # A verdict can be withheld for more than its interval.
            "p_value": p if answer.verdict in _DECIDED else np.maximum(p, 1 - confidence),
        }

    return RANKING.from_records(list(map(record, judgements)))


def rank(context: Context, gathered: Gathered) -> Results:
    """Underlyings are ranked by their strongest evidence, whether for rich or for cheap."""
    rows = gathered.whole(RANKING).to_pandas(use_threads=False)
    rows["q_value"] = q_values(rows["p_value"].to_numpy(float))
    stands = rows["verdict"].isin(_DECIDED) & (rows["q_value"] < 1 - context.settings.break_even.confidence)
    rows["joint_verdict"] = rows["verdict"].where(stands | rows["verdict"].isna(), "undecided")
    by_size = rows.assign(size=rows["rich_by"].abs())
    names = by_size.sort_values(["p_value", "size", "underlying"], ascending=[True, False, True])[
        "underlying"
    ]
    rows["rank"] = pd.Index(names.unique()).get_indexer(rows["underlying"]) + 1
    return {RANKING: RANKING.build(rows)}


def tally(rows: pd.DataFrame, underlyings: int, confidence: float) -> str:
    """What the rows of `ranking` come to, in words."""
    tests = int(rows["p_value"].count())
    if not tests:
        return f"None of the {underlyings:,} underlyings has enough history for a verdict."
    alone, jointly = (int(rows[name].isin(_DECIDED).sum()) for name in ("verdict", "joint_verdict"))
    among = f"Of {tests:,} verdicts on {underlyings:,} underlyings"
    if not alone:
        return f"{among}, none is rich or cheap."
    stand = f"{jointly:,} {'stands' if jointly == 1 else 'stand'}" if jointly else "None stands"
    return (
        f"{among}, {alone:,} {'is' if alone == 1 else 'are'} rich or cheap taken alone, where luck would give about "
        f"{(1 - confidence) * tests:,.0f}. {stand} once that is allowed for."
    )


def standing(rows: Iterable[Row]) -> str:
    """Of one underlying's rows, the verdicts that stand, the surest first."""
    decided = sorted(
        (row for row in rows if row["joint_verdict"] in _DECIDED), key=lambda row: row["p_value"]
    )
    return ", ".join(f"{row['joint_verdict']} {row['measure']}" for row in decided)
