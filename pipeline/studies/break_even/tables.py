"""What the history of smiles and prices yields."""

from pipeline.studies.break_even.traded.tables import RANKING, TRACK_RECORD, TRADED_PNL, VERDICT_COLUMNS
from pipeline.tables.schema import (
    UNDERLYING,
    Column,
    Table,
    day,
    number,
    text,
    whole,
)

_VOL = "annual decimal"
_SKEW = "vol per log-moneyness"
_CONVEXITY = "vol^2 per log-moneyness^2"
_PNL = "per unit of the structure"
_NOISE = "of vol times vega"

_TENOR = text("tenor", "Tenor, such as 1M")
_STRUCTURE = text(
    "structure",
    "straddle, risk_reversal (long the put, short the call) or butterfly (long the wings), held long",
)
_DELTA_RULE = text(
    "delta_rule", "implied, sticky_strike, min_variance (whole-sample beta) or trailing_min_variance"
)
_WINDOW_KEY = ("underlying", "tenor", "window", "date")
_WINDOW = (
    UNDERLYING,
    _TENOR,
    whole("window", "trading days", "Length of the window; 0 is the whole sample, at its last date only"),
    day("date", "The window's last day"),
    whole(
        "days", "trading days", "Daily moves in the window; while it is not yet full, every figure is null"
    ),
)


def _comparison(name: str, unit: str, implied: str, break_even: str) -> tuple[Column, ...]:
    return (
        number(f"implied_{name}", unit, implied),
        number(f"break_even_{name}", unit, break_even),
        *_interval(f"break_even_{name}", unit),
        number(f"{name}_spread", unit, f"implied_{name} less break_even_{name}"),
        *_interval(f"{name}_spread", unit),
        number(
            f"{name}_spread_percentile",
            "percent",
            "Rank of the spread among this window's spreads so far; null before the 21st, and for window 0",
        ),
    )


def _interval(name: str, unit: str) -> tuple[Column, Column]:
    return (
        number(f"{name}_low", unit, f"Lower end of the interval for {name}"),
        number(f"{name}_high", unit, f"Upper end of the interval for {name}"),
    )


BREAK_EVEN = Table(
    "break_even",
    "Implied against break-even vol, skew and convexity. The verdicts rest on the `traded_` columns, and the others "
    "are Sepp's, in which R is the day's return and v is da/a.",
    key=_WINDOW_KEY,
    columns=(
        *_WINDOW,
        *_comparison("vol", _VOL, "Root mean square of the ATM vol a", "Sepp's: the root mean square return"),
        *_comparison("skew", _SKEW, "Mean of the skew S", "Sepp's: from the risk reversal's Greeks"),
        *_comparison(
            "convexity", _CONVEXITY, "Mean of the convexity C", "Sepp's: from the butterfly's Greeks"
        ),
        *VERDICT_COLUMNS,
        number("repriced_skew", _SKEW, "Break-even skew by repricing each day, with no expansion"),
        number(
            "repriced_convexity", _CONVEXITY, "Break-even convexity by repricing each day, with no expansion"
        ),
        number("sigma_1", "ratio", "mean(R^2 / a^2) / dt"),
        number("sigma_2", _SKEW, "mean(R v / a) / dt"),
        number("sigma_3", _CONVEXITY, "mean(R^2 S^2 / a^2) / dt"),
        number("sigma_4", _CONVEXITY, "mean(v^2) / dt"),
        number("sigma_5", _CONVEXITY, "mean(R v S / a) / dt"),
        number("beta", "ratio", "beta in da = beta S R + alpha C R^2 / (2a) + noise"),
        *_interval("beta", "ratio"),
        number("alpha", "ratio", "alpha in the same regression"),
        number("r_squared", "share", "Variance of da that the regression explains"),
    ),
)

DAILY_PNL = Table(
    "daily_pnl",
    "Each structure opened at the tenor, hedged once and closed the next trading day.",
    key=("underlying", "tenor", "date", "structure", "delta_rule"),
    columns=(
        UNDERLYING,
        _TENOR,
        day("date", "The day of closing"),
        _STRUCTURE,
        _DELTA_RULE,
        number("actual", _PNL, "Closed on that day's smile"),
        number("predicted", _PNL, "Closed on that day's ATM vol, with skew and convexity frozen"),
        number("approximate", _PNL, "The sum of the next six columns"),
        number("theta", _PNL, "Term in dt"),
        number("gamma", _PNL, "Term in R^2"),
        number("vega", _PNL, "Term in v"),
        number("volga", _PNL, "Term in v^2"),
        number("vanna", _PNL, "Term in R v"),
        number("hedge_change", _PNL, "What this rule's hedge earned beyond the implied delta's"),
        number(
            "single_factor", _PNL, "approximate, with da from the return by the whole-sample beta and alpha"
        ),
        number(
            "hedging_error", _PNL, "Vega times the change in each strike's vol that the delta did not expect"
        ),
    ),
)

DAILY_PNL_STATS = Table(
    "daily_pnl_stats",
    "Whole-sample statistics of `actual` in `daily_pnl`.",
    key=("underlying", "tenor", "structure", "delta_rule"),
    columns=(
        UNDERLYING,
        _TENOR,
        _STRUCTURE,
        _DELTA_RULE,
        whole("days", "trading days", "Days with a P&L"),
        number("mean", _PNL, "Mean"),
        number("std_error", _PNL, "Standard error of the mean"),
        number("std", _PNL, "Sample standard deviation"),
        number("skewness", "ratio", "Third central moment over the second to the power 1.5"),
        number("excess_kurtosis", "ratio", "Fourth central moment over the square of the second, less 3"),
        number("min", _PNL, "Worst day"),
        number("max", _PNL, "Best day"),
        *(
            number(f"explained_by_{name}", "share", f"Squared correlation of actual with {name}")
            for name in ("predicted", "approximate", "single_factor")
        ),
    ),
)

SMILE_DYNAMICS = Table(
    "smile_dynamics",
    "How the smile moved with the spot, and how that varies across tenors.",
    key=_WINDOW_KEY,
    columns=(
        *_WINDOW,
        number("realised_skew", "ratio", "Shift of a fixed strike's vol over the slide along the smile"),
        number("realised_skew_std_error", "ratio", "Its standard error"),
        text(
            "regime",
            "sticky_delta, sticky_strike, sticky_local_vol or jumpy_vol: realised_skew nearest -1, 0, 1 or 2",
        ),
        number("realised_ssr", "ratio", "Skew stickiness ratio: slope of da on S times the log return"),
        number("realised_ssr_std_error", "ratio", "Its standard error"),
        number(
            "local_vol_ssr",
            "ratio",
            "Mean of the smiles' local_vol_ssr; null unless half of the days have one",
        ),
        number(
            "power_law_ssr",
            "ratio",
            "The ratio under local vol if skew decays by skew_decay_exponent from one week on",
        ),
        number(
            "put_skew_theta",
            "per unit of cash gamma",
            "Mean daily theta of the lower wing, less the ATM option's",
        ),
        number(
            "call_skew_theta",
            "per unit of cash gamma",
            "Mean daily theta of the upper wing, less the ATM option's",
        ),
        number(
            "vol_move_exponent", "ratio", "p, where ATM vols move in proportion to T^-p; fitted across tenors"
        ),
        number(
            "skew_decay_exponent",
            "ratio",
            "gamma, where skew is in proportion to T^-gamma; fitted across tenors",
        ),
    ),
)

_SAMPLE = (
    day("first_date", "First day of the sample"),
    day("date", "Last day of the sample"),
    whole("days", "trading days", "Observations in the sample"),
)

VOL_CONES = Table(
    "vol_cones",
    "The range of realised and implied vol by tenor, over the ten years to the last smile.",
    key=("underlying", "series", "tenor"),
    columns=(
        UNDERLYING,
        text("series", "realised (close to close, over the tenor) or implied (ATM)"),
        _TENOR,
        number("maturity", "years", "The tenor in years"),
        *_SAMPLE,
        number("min", _VOL, "Lowest"),
        number("lower_quartile", _VOL, "25th percentile"),
        number("median", _VOL, "Median"),
        number("mean", _VOL, "Mean"),
        number("upper_quartile", _VOL, "75th percentile"),
        number("max", _VOL, "Highest"),
        number("latest", _VOL, "The value on the last day"),
        number("latest_percentile", "percent", "Days in the sample at or below the latest value"),
    ),
)

VOL_PREMIUM = Table(
    "vol_premium",
    "ATM vol less the vol then realised over the tenor, across the whole sample. A life is dated by its end.",
    key=("underlying", "tenor"),
    columns=(
        UNDERLYING,
        _TENOR,
        *_SAMPLE,
        number("implied_vol", _VOL, "Mean ATM vol at the start of a life"),
        number("realised_vol", _VOL, "Mean close-to-close vol over a life"),
        number("premium", _VOL, "The difference"),
        number("premium_std_error", _VOL, "Its standard error, allowing for the overlap of lives"),
        number("positive_share", "share", "Lives whose implied vol was above the realised"),
    ),
)

HEDGING_NOISE = Table(
    "hedging_noise",
    "Predicted standard deviation of the P&L of hedging daily to expiry, from the ten years to the last smile.",
    key=("underlying", "tenor"),
    columns=(
        UNDERLYING,
        _TENOR,
        *_SAMPLE,
        number("excess_kurtosis", "ratio", "Of daily log returns, about a mean of zero"),
        number("clustering", "ratio", "Covariance of nearby days' variances, over the squared mean variance"),
        number(
            "memory_days", "trading days", "Lag at which that covariance falls to 1/e; null if there is none"
        ),
        number("lognormal_noise", _NOISE, "With normal returns of constant vol"),
        number("fat_tail_noise", _NOISE, "With the observed kurtosis"),
        number("predicted_noise", _NOISE, "With the observed kurtosis and clustering"),
    ),
)

HELD_BREAK_EVEN = Table(
    "held_break_even",
    "By strike, the vol at which an option hedged daily to expiry broke even, over the ten years to the last smile.",
    key=("underlying", "tenor", "moneyness"),
    columns=(
        UNDERLYING,
        _TENOR,
        number("moneyness", "of spot", "Strike over the spot at the start of a life"),
        day("date", "The day on which the last life ends"),
        whole("lives", "lives", "Overlapping lives that start on a smile; 0 for a strike beyond its wings"),
        number("implied_vol", _VOL, "Their mean implied vol at that strike"),
        number(
            "break_even_vol",
            _VOL,
            "implied_vol plus the shift to each life's own that makes the summed P&L zero",
        ),
        *_interval("break_even_vol", _VOL),
        number("detrended_vol", _VOL, "break_even_vol with the mean return taken out of the closes"),
        whole(
            "closes_lives", "lives", "Overlapping lives in the closes, whether or not they start on a smile"
        ),
        number(
            "closes_vol", _VOL, "The one vol that breaks even over those; not comparable with implied_vol"
        ),
        number("closes_detrended_vol", _VOL, "closes_vol with the mean return taken out"),
    ),
)

TABLES = (
    BREAK_EVEN,
    TRADED_PNL,
    RANKING,
    TRACK_RECORD,
    HELD_BREAK_EVEN,
    DAILY_PNL,
    DAILY_PNL_STATS,
    SMILE_DYNAMICS,
    VOL_CONES,
    VOL_PREMIUM,
    HEDGING_NOISE,
)
