"""The vols and strikes of a grid by delta.

Delta is Black's, on the forward and without the premium: N(d1) for a call, at the point's own vol.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import VOL_INDICES
from pipeline.ingest.cells.deltas import DeltaPoint, cell_delta
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records


@dataclass(frozen=True)
class Deltas:
    """An entry for each record."""

    size: NDArray[np.float64]  # NaN at the money, and where unreadable
    side: NDArray[np.object_]  # call, put, atm, or empty where the file does not say

    @classmethod
    def read(cls, records: Records) -> "Deltas":
        texts, which = records.distinct("delta")
        points = [cell_delta(text) or DeltaPoint(np.nan, "") for text in texts]
        side = np.array([point.quote for point in points], object)[which]
        right = records.converted(
            "right", lambda text: {"c": "call", "p": "put"}.get(text[:1].lower(), ""), object
        )
        side = np.where(side == "", right, side)
        if any(
            text[:1] in "-\u2212" for text in texts if text
        ):  # the puts are marked, so the others are calls
            side[side == ""] = "call"
        return cls(np.array([point.size for point in points])[which], side)


def with_spreads(
    records: Records, reading: SheetReading, names: NDArray, at_the_money: NDArray
) -> NDArray[np.float64]:
    """A call's vol is ATM + butterfly + risk reversal / 2, and a put's has the last term taken away."""
    reversal, butterfly = records.numbers("risk_reversal"), records.numbers("butterfly")
    wing = np.tile(["butterfly" in part for part in reading.layout.parts], len(records.rows))
    of_index = np.isin(names, list(BUILT_IN.keys() - VOL_INDICES)) & ~np.isnan(reversal)
    if of_index.any() and np.median(reversal[of_index]) > 0:
        raise reading.error(
            "its risk reversals are positive, so for an equity index they must be put less call. "
            "Give them as the call's vol less the put's."
        )
    reading.note("Risk reversals are taken as call less put, and butterflies as their mean less the ATM vol.")
    sign = np.where(Deltas.read(records).side == "call", 1, -1)
    vols: NDArray[np.float64] = np.where(wing, at_the_money + butterfly + sign * reversal / 2, at_the_money)
    return vols.round(12)


def set_aside_in_the_money(records: Records, smile: NDArray[np.int64]) -> None:
    """Calls and puts across all deltas give each smile twice. The options out of the money trade more."""
    deltas = Deltas.read(records)
    for side, other in (("call", "put"), ("put", "call")):
        covered = smile[records.usable & (deltas.side == other) & (deltas.size < 0.5)]
        records.set_aside(
            (deltas.side == side) & (deltas.size > 0.5) & np.isin(smile, covered), Reason.in_the_money
        )


def moneyness_of_deltas(
    records: Records, reading: SheetReading, vols: NDArray, maturity: NDArray
) -> NDArray[np.float64]:
    """Strike over forward: ln(K/F) = s^2 / 2 - s d1, with s the vol times the root of the maturity."""
    deltas = Deltas.read(records)
    side = deltas.side
    if (bare := records.usable & (side == "") & ~np.isnan(deltas.size)).any():
        side = np.where(side == "", _side_of_bare(reading, deltas.size[bare], vols[bare]), side)
    call_delta = np.where(side == "put", 1 - deltas.size, np.where(side == "call", deltas.size, np.nan))
    reading.note(
        "Deltas are taken as Black's on the forward, and turned into strikes at each point's own vol."
    )
    at_forward = (side == "atm") & (deltas.size == 0.5).any()
    if (side == "atm").any():
        reading.note("ATM is taken as " + ("the forward." if at_forward.any() else "50 delta."))
    levels, which = np.unique(np.where(side == "atm", 0.5, call_delta), return_inverse=True)
    d1 = np.array([NormalDist().inv_cdf(level) if 0 < level < 1 else np.nan for level in levels])[which]
    deviation = vols * np.sqrt(maturity)
    return np.where(at_forward, 1.0, np.round(np.exp(deviation**2 / 2 - deviation * d1), 6))


def _side_of_bare(reading: SheetReading, sizes: NDArray, vols: NDArray) -> str:
    """The wrong side would mirror the smile, so calls are assumed only where that gives a share's usual skew."""
    reading.delta_side = reading.delta_side or reading.settings.ingest.delta_side
    if reading.delta_side is None:
        if not np.mean((sizes - sizes.mean()) * vols) > 0:
            raise reading.error(
                "it does not say whether its deltas are of calls or of puts, and as calls' they would put the "
                'higher vols above the spot. Set delta_side = "put" or "call" under [ingest] in the settings.'
            )
        reading.delta_side = "call"
        reading.note("Its deltas are taken to be of calls; `delta_side` under [ingest] says otherwise.")
    return reading.delta_side
