"""The traded P&L, its columns in `break_even`, and the record of following its verdicts."""

from collections.abc import Iterator

from pipeline.report.vocabulary import JUDGED, Measure
from pipeline.tables.schema import UNDERLYING, Column, HistoryTable, Table, day, number, text, whole

_PNL = "per unit of the structure"
_PER_VEGA = "money per unit of vega"
_TENOR = text("tenor", "Tenor, such as 1M")

TRADED_PNL = HistoryTable(
    "traded_pnl",
    "Each structure bought on the expiry nearest the tenor, hedged in its forward, and revalued at the same strikes "
    "on the next day's surface. Legs are sized by cash gamma, and values are undiscounted.",
    key=("date", "tenor", "structure"),
    columns=(
        day("date", "The day of closing"),
        _TENOR,
        text(
            "structure",
            "straddle, risk_reversal (long the put), butterfly (long the wings) or calendar (long the far leg)",
        ),
        day("expiry", "The day on which the options settle; null on a vol grid, which closes at the tenor"),
        number("maturity", "years", "At entry"),
        number(
            "far_maturity", "years", "Of a calendar's far leg, at entry; the other terms are its near leg's"
        ),
        number(
            "slope",
            "annual decimal",
            "A calendar's: the ATM vol at three times the tenor less the tenor's, at entry",
        ),
        number("forward", "index points", "At entry, and the middle strike"),
        number("width", "log-moneyness", "The wings are struck at forward times exp(-width) and exp(width)"),
        number("forward_return", "decimal", "Of that expiry's forward, overnight"),
        number("pnl", _PNL, "The holder's, before costs; the sum of the next six columns"),
        number("time", _PNL, "Decay and roll-down, with the surface and the forward unchanged"),
        number("gamma", _PNL, "The forward's move with the smile carried along, less the hedge"),
        number("vol", _PNL, "The change in the ATM vol"),
        number("skew", _PNL, "The change in the slope between the wings"),
        number("convexity", _PNL, "The change in the wings against the money"),
        number("rest", _PNL, "Changes in the smile that a parabola does not show"),
        number("carry", _PNL, "Derivative of pnl by the structure's own measure, shifted on both days"),
        number("leg_vega", _PNL, "Vega of the bought legs, per 1.00 of vol"),
        number("spread_cost", _PNL, "Half-spreads of opening the legs once"),
        number(
            "cost", _PNL, "The rehedge, and the night's share of spread_cost and of the first and last hedges"
        ),
        number(
            "gap_mean",
            _PNL,
            "What the gaps priced by an expiry within a week add to the mean; null with none",
        ),
        number("gap_variance", "its square", "What they add to the variance"),
        number(
            "interpolation",
            _PNL,
            "On a vol grid, the P&L under a second interpolation less pnl, or -pnl if it is too coarse; else null",
        ),
    ),
)


def _with_interval(name: str, unit: str, description: str) -> Iterator[Column]:
    yield number(name, unit, description)
    yield number(f"{name}_low", unit, f"Lower end of the interval for {name}")
    yield number(f"{name}_high", unit, f"Upper end of the interval for {name}")


def _verdict_columns(measure: Measure) -> Iterator[Column]:
    name, traded, structure = measure.name, f"traded_{measure.name}", measure.structure
    yield text(
        f"{name}_verdict",
        f"rich if selling the {structure} paid beyond chance, cheap if buying it did, else undecided",
    )
    yield text(f"{name}_net_verdict", "The same, after costs")
    levels = {
        "": f"The {name} at which it earned nothing: implied_{name} less sum(pnl) / sum(carry)",
        "_sell": "At which its seller broke even after costs",
        "_buy": "At which its buyer broke even after costs",
        "_min_variance": f"{traded} under the trailing minimum-variance hedge, which takes out the spot's drift",
    }
    for suffix, description in levels.items():
        yield from _with_interval(traded + suffix, measure.column_unit, description)
    yield whole(f"{traded}_days", "trading days", f"Days of the window on which the {structure} was traded")
    yield number(
        f"{traded}_pnl", _PER_VEGA, "The holder's P&L over the window, per mean leg_vega in vol points"
    )
    yield number(f"{traded}_cost", _PER_VEGA, "The costs over the window")


VERDICT_COLUMNS = (
    text("verdict_basis", "What each verdict rests on, or why there is none"),
    number("implied_term", "annual decimal", "Mean slope of the calendar's days in `traded_pnl`"),
    *(column for measure in JUDGED for column in _verdict_columns(measure)),
)

TRACK_RECORD = Table(
    "track_record",
    "What it earned to follow each day's verdict over the next night: short when rich, long when cheap, else flat.",
    key=("underlying", "tenor", "window", "measure"),
    columns=(
        UNDERLYING,
        _TENOR,
        whole("window", "trading days", "The window whose verdicts were followed"),
        text("measure", ", ".join(each.name for each in JUDGED)),
        day("date", "The last day of the sample"),
        whole("days", "trading days", "Nights that followed a verdict, undecided included"),
        whole("days_short", "trading days", "Those that followed rich"),
        whole("days_long", "trading days", "Those that followed cheap"),
        whole("spells", "", "Times that a side was taken"),
        number("gross_pnl", _PER_VEGA, "Before costs, per mean leg_vega in vol points"),
        *_with_interval("pnl", _PER_VEGA, "After costs, with the spread paid once more for each spell"),
        number("always_short_pnl", _PER_VEGA, "Of selling on every one of the nights, after costs"),
        text(
            "skill", "earned or lost if the interval excludes zero, else none; null with too few nights held"
        ),
    ),
)


RANKING = Table(
    "ranking",
    "Each underlying's leading verdicts, on its shortest tenor and the full window nearest 63 days, and whether "
    "they stand once the number of verdicts in the run is allowed for.",
    key=("underlying", "measure"),
    columns=(
        UNDERLYING,
        text("measure", ", ".join(each.name for each in JUDGED)),
        whole("rank", "", "The underlying's place, by its least `p_value`; 1 has the strongest evidence"),
        _TENOR,
        whole("window", "trading days", "Length of the window; 0 is the whole sample"),
        day("date", "The window's last day"),
        whole("days", "trading days", "Daily moves in the window"),
        number("implied", "vol points", "The market's average level over the window"),
        number("rich_by", "vol points", "Implied less traded break-even; negative if cheap"),
        text("verdict", "rich, cheap or undecided, taken alone, as in `break_even`"),
        number("p_value", "probability", "Chance of such a P&L in a fair market, were its tails fat"),
        number("q_value", "probability", "The least false discovery rate at which the verdict stands"),
        text("joint_verdict", "`verdict`, but undecided unless `q_value` is under one less `confidence`"),
    ),
)
