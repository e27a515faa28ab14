"""Results of allocations."""

from pipeline.tables.schema import Table, flag, number, text, whole

_PER_VEGA = "decimal of vega notional"
_ALLOCATION = whole("scenario", "", "Number of the pair of target and case, from 0")
_CASE = text("case", "worst or average: how the models of each market are combined")
_MARKET = text("market", "The market's name in the allocation file")
_INSTRUMENT = text("instrument", "straddle or variance_swap, held short")
_HOLDING = (
    number("worst_mean", _PER_VEGA, "Mean return under each market's poorest model"),
    number("worst_std", _PER_VEGA, "Standard deviation under each market's riskiest model"),
    number("average_mean", _PER_VEGA, "Mean return, averaged over the models"),
    number("average_std", _PER_VEGA, "Standard deviation from the variances averaged over the models"),
    number("straddle_weight", "share", "Weight in straddles, over all markets"),
    number("variance_swap_weight", "share", "Weight in variance swaps, over all markets"),
    number("cash_weight", "share", "Weight left in cash"),
)

ALLOCATIONS = Table(
    "allocations",
    "The least risky holding for each target and case. Its figures are null if the target is out of reach.",
    key=("scenario",),
    columns=(
        _ALLOCATION,
        _CASE,
        number("target", _PER_VEGA, "Mean return required over one maturity"),
        number("cash_return", "decimal", "Return of cash over one maturity; null if none may be held"),
        flag("reachable", "Whether any weights reach the target"),
        number("highest_target", _PER_VEGA, "The highest target that can be reached in this case"),
        *_HOLDING,
        text("reason", "Why the figures are null"),
    ),
)

ALLOCATION_WEIGHTS = Table(
    "allocation_weights",
    "The weights of each reachable row of `allocations`.",
    key=("scenario", "market", "instrument"),
    columns=(_ALLOCATION, _MARKET, _INSTRUMENT, number("weight", "share", "Share of the vega notional sold")),
)

FRONTIER = Table(
    "frontier",
    "The least risky holdings at even steps of return, up to the highest reachable.",
    key=("case", "point"),
    columns=(_CASE, whole("point", "", "Place on the frontier, from 0 for the least risky"), *_HOLDING),
)

INSTRUMENT_RETURNS = Table(
    "instrument_returns",
    "The simulated returns that an allocation rests on.",
    key=("market", "model", "instrument"),
    columns=(
        _MARKET,
        whole("model", "", "Number of the model within its market, from 0"),
        _INSTRUMENT,
        text("world", "The model's keys, as the allocation file gives them"),
        number("entry_vol", "annual decimal", "The straddle's implied vol, or the swap's strike as a vol"),
        whole("paths", "paths", "Paths simulated"),
        number("mean", _PER_VEGA, "Mean return"),
        number("std_error", _PER_VEGA, "Standard error of the mean"),
        number("std", _PER_VEGA, "Standard deviation"),
        number("correlation", "correlation", "With the market's other instrument, on the same paths"),
    ),
)

TABLES = (ALLOCATIONS, ALLOCATION_WEIGHTS, FRONTIER, INSTRUMENT_RETURNS)
