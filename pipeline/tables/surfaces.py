"""What calibration makes of each day."""

from pipeline.tables.schema import DATE, HistoryTable, flag, number, text, whole

CALIBRATIONS = HistoryTable(
    "calibrations",
    "One row for each day that has a surface.",
    key=("date",),
    columns=(
        DATE,
        text("method", "The fit that the data called for"),
        number("spot", "index points", "The underlying's level at the snapshot of the quotes"),
        whole("quotes_used", "quotes", "Quotes or grid points in the fit"),
        number("inside_spread", "share", "Model prices inside bid and ask; null where there is no spread"),
        flag("arbitrage_free", "Verdict of the numerical check"),
        number("vol_index", "points", "VIX-style 30-day index from the quotes"),
        number("skew_index", "points", "SKEW-style 30-day index"),
    ),
)

SMILES = HistoryTable(
    "smiles",
    "The quadratic smile and other readings of the surface at fixed tenors.",
    key=("date", "tenor"),
    columns=(
        DATE,
        text("tenor", "Tenor, such as 1M"),
        number("maturity", "years", "The tenor in years"),
        number("spot", "index points", "The underlying's level at the same snapshot"),
        number("atm_vol", "annual decimal", "Vol at the forward"),
        number("skew", "vol per log-moneyness", "S in vol(x) = a + S x + C x^2 / (2a)"),
        number("convexity", "vol^2 per log-moneyness^2", "C in the same formula"),
        number("variance_swap_vol", "annual decimal", "Fair strike of a variance swap"),
    ),
)

TABLES = (CALIBRATIONS, SMILES)
