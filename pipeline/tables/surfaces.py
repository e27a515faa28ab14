"""What calibration makes of each day."""

from pipeline.tables.schema import DATE, HistoryTable, day, flag, number, text, whole

_ROOT = text("root", "Option root")
_EXPIRY = day("expiry", "Expiry date as listed")
_MATURITY = number("maturity", "years", "ACT/365 from the snapshot to the settlement instant")
_SPOT = number("spot", "index points", "The file's spot; that implied by parity where it is missing or stale")

FORWARDS = HistoryTable(
    "forwards",
    "The forward and discount factor of each expiry.",
    key=("date", "root", "expiry"),
    columns=(
        DATE,
        _ROOT,
        _EXPIRY,
        _MATURITY,
        number("forward", "index points", "Forward to settlement"),
        number("discount", "factor", "Discount factor to settlement"),
        text("source", "parity; smile where no strike has both options; curve where other expiries give it"),
    ),
)

FITS = HistoryTable(
    "fits",
    "Every quote beside the surface's price for it.",
    key=("date", "root", "expiry", "strike", "right"),
    columns=(
        DATE,
        _ROOT,
        _EXPIRY,
        number("strike", "index points", "Strike"),
        text("right", "C for a call, P for a put"),
        number("bid", "index points", "Best bid"),
        number("ask", "index points", "Best ask"),
        number("model_price", "index points", "As quoted: discounted, with any early-exercise premium"),
        number("model_vol", "annual decimal", "The surface's Black vol"),
        text("status", "used, or why the quote is not in the fit"),
    ),
    period="month",
)

SURFACES = HistoryTable(
    "surfaces",
    "The numbers that rebuild each day's surface exactly.",
    key=("date", "parameter", "position"),
    columns=(
        DATE,
        text("method", "dense, sparse or spline"),
        text("parameter", "Name of an array"),
        whole("position", "", "Place in the array, row by row from 0"),
        number("value", "by parameter", "The array's element"),
    ),
)

SURFACE_GRID = HistoryTable(
    "surface_grid",
    "Implied and local vol where quotes cover the surface. A day's maturities share one strike axis.",
    key=("date", "maturity", "log_moneyness"),
    columns=(
        DATE,
        number("maturity", "years", "Each fitted expiry, and standard tenors among them"),
        number("log_moneyness", "ln(K/F)", "Strike against the forward"),
        number("implied_vol", "annual decimal", "Black vol"),
        number("local_vol", "annual decimal", "Root mean square since the day's previous maturity"),
    ),
)

VARIANCE_TIMES = HistoryTable(
    "variance_times",
    "Each maturity of `surface_grid` on the clock by which its surface accrues variance.",
    key=("date", "maturity"),
    columns=(
        DATE,
        number("maturity", "years", "ACT/365"),
        number("variance_time", "years", "The same span, in which a closed day weighs little"),
    ),
)

CALIBRATIONS = HistoryTable(
    "calibrations",
    "One row for each day that has a surface.",
    key=("date",),
    columns=(
        DATE,
        text("source", "The table that was fitted: quotes or vol_grid"),
        text("method", "The fit that the data called for: dense, sparse or spline"),
        _SPOT,
        whole("quotes_used", "quotes", "Quotes or grid points in the fit"),
        number(
            "inside_spread", "share", "Out-of-the-money model prices inside bid and ask; null without spreads"
        ),
        number(
            "vol_error", "annual decimal", "Median distance of the surface from the fitted quotes' mid vols"
        ),
        flag("arbitrage_free", "Verdict of the numerical check"),
        number("vol_index", "points", "VIX-style 30-day index from the quotes"),
        number("skew_index", "points", "SKEW-style 30-day index from the quotes"),
    ),
)

SMILES = HistoryTable(
    "smiles",
    "The quadratic smile and other readings of the surface at fixed tenors. `quality` explains each null.",
    key=("date", "tenor"),
    columns=(
        DATE,
        text("tenor", "Tenor, such as 1M"),
        number("maturity", "years", "The tenor in years"),
        _SPOT,
        number("atm_vol", "annual decimal", "Vol at the forward"),
        number("skew", "vol per log-moneyness", "S in vol(x) = a + S x + C x^2 / (2a)"),
        number("convexity", "vol^2 per log-moneyness^2", "C in the same formula"),
        number("variance_swap_vol", "annual decimal", "Fair strike of a variance swap"),
        number("variance_swap_beyond_quotes", "share", "Of its variance, the part from unquoted strikes"),
        number("gamma_swap_vol", "annual decimal", "Fair strike of a gamma swap"),
        number("gamma_swap_beyond_quotes", "share", "Of its variance, the part from unquoted strikes"),
        number("forward_vol", "annual decimal", "At-the-forward vol from the tenor to twice the tenor"),
        number("skew_90_110", "annual decimal", "Vol at 90% of the forward less vol at 110%"),
        number("skew_25_delta", "ratio", "25-delta put vol less 25-delta call vol, over the 50-delta vol"),
        number("local_vol_ssr", "ratio", "Skew stickiness ratio that the local-vol model implies"),
    ),
)

MEASURES = HistoryTable(
    "measures",
    "Daily measures of implied and realised vol. Realised vols span the `measures.window` days to the date.",
    key=("date",),
    columns=(
        DATE,
        number("vol_index", "points", "VIX-style 30-day index"),
        number("skew_index", "points", "SKEW-style 30-day index"),
        number("close_to_close_vol", "annual decimal", "Realised vol from closes, about a mean of zero"),
        number(
            "ewma_vol", "annual decimal", "Exponentially weighted, starting from the first close_to_close_vol"
        ),
        number("parkinson_vol", "annual decimal", "Realised vol from highs and lows; misses overnight moves"),
        number("garman_klass_vol", "annual decimal", "Realised vol from whole bars; misses overnight moves"),
        number(
            "rogers_satchell_vol",
            "annual decimal",
            "Realised vol from whole bars, allowing drift; misses overnight moves",
        ),
        number(
            "yang_zhang_vol",
            "annual decimal",
            "Realised vol from whole bars, allowing drift and overnight moves",
        ),
        number(
            "vol_premium",
            "annual decimal",
            "The 1M ATM vol of 21 trading days ago, less the vol realised since",
        ),
    ),
    period="decade",
)

TABLES = (FORWARDS, FITS, SURFACES, SURFACE_GRID, VARIANCE_TIMES, CALIBRATIONS, SMILES, MEASURES)
