"""Results of hedging simulations."""

from pipeline.specs.fields import key_columns
from pipeline.specs.hedge import HedgeSpec
from pipeline.specs.position import PositionSpec
from pipeline.studies.simulation.spec import HestonSpec, MarketSpec, WorldSpec
from pipeline.tables.schema import Column, Table, day, flag, number, text, whole

PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
CONFIDENCES = (95, 99)
FIGURES = {
    "vol": ("annual decimal", "ATM vol"),
    "skew": ("vol per log-moneyness", "skew"),
    "convexity": ("vol^2 per log-moneyness^2", "convexity"),
    "vol_down": ("annual decimal", "vol at (1 - k) F, held only"),
    "vol_up": ("annual decimal", "vol at (1 + k) F, held only"),
}

_POINTS = "index points"


def _with_error(name: str, unit: str, description: str) -> tuple[Column, Column]:
    return number(name, unit, description), number(f"{name}_std_error", unit, f"Standard error of {name}")


_SCENARIO = (
    text("scenario", "Name of the scenario, unique in the run"),
    text("underlying", "Underlying of the calibrated day; null for a stated market"),
    day("date", "The calibrated day; null for a stated market"),
    text("tenor", "The maturity as a tenor, where it was given as one"),
)
_SETTING = (
    *key_columns("market", MarketSpec, but=["heston"]),
    *key_columns("market_heston", HestonSpec),
    *key_columns("world", WorldSpec),
    number(
        "fit_rms_error", "annual decimal", "Of a fitted world: its vols less the market's, root mean square"
    ),
    number("fit_worst_error", "annual decimal", "The largest of those gaps"),
    text("fit_limited", "The fitted parameters that ended on a limit"),
)
_POSITION_AND_HEDGE = (
    *key_columns("position", PositionSpec, but=["spread"]),
    *key_columns("hedge", HedgeSpec, but=["calendar_days", "lag"]),
)
_SAMPLE = (
    whole("paths", "paths", "Paths simulated"),
    whole("seed", "", "Seed of the random numbers"),
    text("precision", "single or double: what the paths were computed in. Sums are always double"),
)
_LIMITED = number(
    "mean_limited_steps",
    "steps per path",
    "Steps on which a vol was held to a floor, a ceiling or a grid's edge",
)

PNL_STATS = Table(
    "pnl_stats",
    "Simulated P&L of each scenario: the holder's, as a present value per unit of the position. "
    "A parameter that plays no part in a scenario is null.",
    key=("scenario",),
    columns=(
        *_SCENARIO,
        *_SETTING,
        *_POSITION_AND_HEDGE,
        *_SAMPLE,
        number("premium", _POINTS, "Paid at the entry; negative if received"),
        number("uncertain_bid", _POINTS, "With the uncertain_vol rule: the least that the position is worth"),
        number("uncertain_offer", _POINTS, "And the most that it costs to replicate"),
        number("vega", "index points per 1.00 of vol", "Vega at the entry"),
        number("mean", _POINTS, "Mean P&L: mean_option + mean_hedge + mean_financing - mean_cost"),
        number("std_error", _POINTS, "Standard error of the mean"),
        flag("controls", "Whether the mean was also worked out with control variates"),
        number(
            "controlled_mean",
            _POINTS,
            "The same mean P&L, sharpened by control variates; null without `controls`",
        ),
        number("controlled_std_error", _POINTS, "Standard error of controlled_mean"),
        number(
            "target_std_error",
            _POINTS,
            "The standard error asked for, if one was: of controlled_mean with `controls`",
        ),
        *_with_error("std", _POINTS, "Standard deviation"),
        number("skewness", "", "Skewness; null if every path has the same P&L"),
        number("excess_kurtosis", "", "Kurtosis less 3; null if every path has the same P&L"),
        number("min", _POINTS, "Lowest P&L"),
        *(number(f"quantile_{level:02d}", _POINTS, f"{level}% quantile") for level in PERCENTILES),
        number("max", _POINTS, "Highest P&L"),
        *(
            column
            for level in CONFIDENCES
            for name, meaning in (
                ("var", "Value at risk: minus"),
                ("expected_shortfall", "Minus the mean under"),
            )
            for column in _with_error(f"{name}_{level}", _POINTS, f"{meaning} the {100 - level}% quantile")
        ),
        *_with_error("loss_frequency", "share", "Paths with a P&L below zero"),
        number("mean_option", _POINTS, "Mean payoff less premium"),
        number("mean_hedge", _POINTS, "Mean gain on the hedge's shares from price moves"),
        number("mean_financing", _POINTS, "Mean dividends on those shares, less interest on their value"),
        number("mean_cost", _POINTS, "Mean cost of trading them and of opening the legs, a positive number"),
        number("mean_trades", "trades per path", "Trades in the hedge, with the first and the last"),
        _LIMITED,
        text("note", "Why the standard error asked for was not reached"),
    ),
)

PNL_HISTOGRAM = Table(
    "pnl_histogram",
    "The P&L of each scenario in bins of equal width. The first and last bins run to the extremes.",
    key=("scenario", "bin"),
    columns=(
        *_SCENARIO,
        whole("bin", "", "Number of the bin, from 0 for the worst"),
        number("left_edge", _POINTS, "Lower edge"),
        number("right_edge", _POINTS, "Upper edge"),
        whole("count", "paths", "Paths in the bin"),
    ),
)

SIMULATED_BREAK_EVEN = Table(
    "simulated_break_even",
    "The smile that breaks even in each market and world. `scenario` is the first that has them.",
    key=("scenario", "method"),
    columns=(
        *_SCENARIO,
        text("method", "held: sold and hedged to expiry; rolled: opened anew at every step"),
        *_SETTING,
        *(column for column in _POSITION_AND_HEDGE if column.name in ("position_maturity", "hedge_steps")),
        *_SAMPLE,
        *(
            column
            for name, (unit, meaning) in FIGURES.items()
            for column in (
                number(f"implied_{name}", unit, f"The market's {meaning}"),
                *_with_error(f"break_even_{name}", unit, f"The break-even {meaning}"),
            )
        ),
        _LIMITED,
        text("note", "Why a break-even is null"),
    ),
)

TABLES = (PNL_STATS, PNL_HISTOGRAM, SIMULATED_BREAK_EVEN)
