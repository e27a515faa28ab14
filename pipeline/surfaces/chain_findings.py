"""What `quality` says of a day's quotes: those left out, and whatever was inferred."""

import datetime as dt

import numpy as np

from compute.arrays import Ints
from compute.surface.calibration import FEWEST_IN_EXPIRY, ChainFit
from compute.surface.chain import Chain, Status
from compute.surface.readings import MOST_DOUBT_FOR_SHAPE
from pipeline.tables.quality import Finding

# Quotes in the money are the twins of quotes that are used, so nothing is lost and `quality` omits them.
_LEFT_OUT = {
    Status.EXPIRED: "Options that had settled by the time of the snapshot were left out.",
    Status.EXPIRING: "Options closer to settlement than calibration.min_days were left out.",
    Status.NO_QUOTE: "Options with no ask, or no price at all, were left out.",
    Status.CROSSED: "Quotes with the bid above the ask were left out.",
    Status.UNTRADED: "Closing prices of options that did not trade that day were left out.",
    Status.ZERO_BID: "Quotes with no bid on their time value were left out of the sparse fit.",
    Status.BELOW_INTRINSIC: "Prices at or below intrinsic value were left out.",
    Status.ABOVE_MAXIMUM: "Prices above the most that the option can pay were left out.",
    Status.THIN_EXPIRY: f"Expiries with fewer than {FEWEST_IN_EXPIRY} priced strikes were left out.",
    Status.INCONSISTENT_EXPIRY: "Expiries in calendar arbitrage with their neighbours were left out.",
    Status.OUTLIER: "Quotes far from the surface that the others agree on had almost no weight in it.",
}
_MOSTLY_EMPTY = 0.5


def left_out(day: dt.date, status: Ints) -> list[Finding]:
    counts = np.bincount(status, minlength=len(Status))
    findings = [
        Finding(day, reason.name.lower(), int(counts[reason]), detail)
        for reason, detail in _LEFT_OUT.items()
        if counts[reason]
    ]
    if (empty := counts[Status.NO_QUOTE] / len(status)) > _MOSTLY_EMPTY:
        detail = f"The chain is mostly empty: {empty:.0%} of its options have no quote."
        findings.append(Finding(day, "empty_chain", 1, detail))
    return findings


def assumptions(day: dt.date, chain: Chain, fit: ChainFit, file_spot: float) -> list[Finding]:
    """Whatever was inferred, and not read from the file."""
    forwards, findings = fit.forwards, []

    def note(code: str, count: int | np.integer, detail: str) -> None:
        if count:
            findings.append(Finding(day, code, int(count), detail))

    implied = f"the options imply {forwards.spot:.2f}, which is used"
    if np.isnan(file_spot):
        note("no_spot", 1, f"The file gives no spot; {implied}.")
    else:
        note(
            "stale_spot",
            forwards.spot_is_implied,
            f"The file's spot is {file_spot:.2f}, but by put-call parity {implied}.",
        )
    note(
        "forward_from_smile",
        forwards.sources.count("smile"),
        "Expiries with no strike quoted as both call and put had their forward fitted with their smile.",
    )
    doubts = np.array([fit.market.vol_doubt(maturity) for maturity in forwards.curve.maturities])
    note(
        "forward_guessed",
        np.count_nonzero(doubts > MOST_DOUBT_FOR_SHAPE),
        f"The quotes do not fix some forwards, whose vols are in doubt by up to {100 * doubts.max():.1f} "
        "points. Add the other side of the chain, or a spot, a rate curve and any cash dividends.",
    )
    note(
        "forward_from_curve",
        forwards.sources.count("curve"),
        "Expiries whose quotes give no forward took it from the other expiries.",
    )
    note(
        "rate_assumed",
        forwards.rate_is_assumed,
        f"The quotes hardly fix the interest rate, taken as {forwards.curve.rates[-1]:.2%}; ingest a rate curve.",
    )
    note(
        "early_exercise_removed",
        np.count_nonzero(fit.european.american),
        "American quotes had their early-exercise premium removed before the forwards and the surface were fitted.",
    )
    note(
        "early_exercise_unsettled",
        not fit.exercise_settled,
        "The early-exercise premiums and the dividends did not settle on one answer; ingest a rate curve.",
    )
    note(
        "last_prices",
        np.count_nonzero((fit.status == Status.USED) & ~(chain.ask > chain.bid)),
        "Prices without a spread were fitted; they may not be simultaneous.",
    )
    return findings


def other_unit(scale: float) -> str:
    size = f"1/{1 / scale:,.0f} of" if scale < 1 else f"{scale:,.0f} times"
    return (
        f"the premiums are not in the strikes' unit: they are about {size} what the strikes call for. "
        "Convert premiums in coin or in cents, or strikes in thousandths, and ingest the file again"
    )
