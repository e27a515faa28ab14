"""The `track_record` table: each verdict, followed out of sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from compute.traded.following import Following
from compute.traded.interval import mean_pnl
from pipeline.studies.break_even.traded.judgement import VOL_POINT, Judgement
from pipeline.studies.break_even.traded.tables import TRACK_RECORD
from pipeline.studies.break_even.windows import Window

_SKILL = {1.0: "earned", 0.0: "none", -1.0: "lost"}


def track_record(
    underlying: str, window: Window, judgements: Sequence[Judgement], confidence: float
) -> pa.Table:
    """No rows for the whole sample, whose one verdict has no day after it."""
    blank = dict.fromkeys(TRACK_RECORD.schema.names)
    key = {
        "underlying": underlying,
        "tenor": window.tenor,
        "window": window.length,
        "date": window.date[-1].item(),
    }
    return TRACK_RECORD.from_records(
        [blank | key | _record(each, confidence) for each in judgements if window.length]
    )


def _record(judgement: Judgement, confidence: float) -> dict[str, Any]:
    nights = judgement.next_nights()
    followed = Following.of(judgement.side, nights)
    judged = np.append(False, ~np.isnan(judgement.side[:-1])) & ~np.isnan(nights.pnl)
    record = {
        "measure": judgement.evidence.measure.name,
        "days": int(judged.sum()),
        "days_short": int((followed.side < 0).sum()),
        "days_long": int((followed.side > 0).sum()),
        "spells": followed.spells,
    }
    if not judged.any():
        return record
    vega, net = nights.leg_vega[judged].mean() * VOL_POINT, mean_pnl(followed.net, len(judged), confidence)
    return record | {
        "gross_pnl": np.nansum(followed.gross.pnl) / vega,
        "pnl": np.nansum(followed.net.pnl) / vega,
        "pnl_low": net.low[-1] * net.days[-1] / vega,
        "pnl_high": net.high[-1] * net.days[-1] / vega,
        "always_short_pnl": -(nights.pnl + nights.cost)[judged].sum() / vega,
        "skill": _SKILL.get(net.side[-1]),
    }
