"""Correlation, its break-even, and the dispersion trades behind that."""

from pipeline.tables.schema import DATE, Table, day, number, text, whole

_INDEX = text("underlying", "Name of the index")
_TENOR = text("tenor", "Tenor, such as 1M")
_PNL = "per unit of the index's cash gamma"

CORRELATION = Table(
    "correlation",
    "The one correlation between all pairs of members that gives the index its vol, on each day that it has one.",
    key=("underlying", "tenor", "date"),
    columns=(
        _INDEX,
        _TENOR,
        DATE,
        number("index_vol", "annual decimal", "The index's vol at the forward"),
        number("member_vol", "annual decimal", "The weighted mean of the members' vols at the forward"),
        number("implied_correlation", "", "From those vols, with the rest of the index at member_vol"),
        number("renormalised_correlation", "", "The same, as if the members with a vol were the whole index"),
        number(
            "realised_correlation", "", "From their realised vols over the tenor's trading days to the date"
        ),
        whole("members", "", "Members that have a vol; the correlations need two"),
        number("covered_share", "share", "Their weight in the index"),
        day("weights_date", "Date of the weights in force"),
    ),
)

BREAK_EVEN_CORRELATION = Table(
    "break_even_correlation",
    "The correlation at which theta-weighted dispersion earned nothing, over each full window.",
    key=("underlying", "tenor", "window", "date"),
    columns=(
        _INDEX,
        _TENOR,
        whole("window", "trading days", "Nights traded; 0 for the whole sample"),
        day("date", "The window's last day"),
        whole("days", "trading days", "Nights in the window"),
        number("implied_correlation", "", "Its mean at entry, weighted by how much the members then moved"),
        number("break_even_correlation", "", "implied_correlation less sum(pnl) / sum(carry)"),
        number("break_even_correlation_low", "", "Lower end of its interval"),
        number("break_even_correlation_high", "", "Upper end of its interval"),
        number("mean_pnl", _PNL, "Of the theta-weighted trade, a night"),
        number("mean_cost", _PNL, "Its spreads and hedging, a night"),
        text(
            "verdict",
            "rich if dispersion paid beyond chance, cheap if the opposite trade did, else undecided",
        ),
        text("net_verdict", "The same, after costs"),
    ),
)

DISPERSION_PNL = Table(
    "dispersion_pnl",
    "Short the index's straddle of `traded_pnl` and long those of its members, overnight.",
    key=("underlying", "tenor", "date", "weighting"),
    columns=(
        _INDEX,
        _TENOR,
        day("date", "The day of closing"),
        text("weighting", "theta, vega or gamma: the Greek that the two sides offset"),
        number("size", "ratio", "The members' cash gamma, all told, over the index's"),
        number("index_pnl", _PNL, "Of the short straddle"),
        number("member_pnl", _PNL, "Of the long straddles"),
        number("pnl", _PNL, "Their sum, before costs"),
        number("cost", _PNL, "Both sides' spreads and hedging"),
        number("covered_share", "share", "Weight in the index of the members traded"),
    ),
)

INDEX_MEMBERS = Table(
    "index_members",
    "Each member on the index's newest day, and whether it counted.",
    key=("underlying", "tenor", "member"),
    columns=(
        _INDEX,
        _TENOR,
        text("member", "Name of the member"),
        DATE,
        number("weight", "share", "Its share of the index"),
        number("implied_vol", "annual decimal", "Its vol at the forward"),
        text("status", "used, or why not"),
    ),
)

TABLES = (CORRELATION, BREAK_EVEN_CORRELATION, DISPERSION_PNL, INDEX_MEMBERS)
