"""The book's tables. Money is in the book's `currency`, and a total that lacks anything is not `complete`."""

from pipeline.tables.positions import BOOK, TERMS
from pipeline.tables.schema import UNDERLYING, Table, day, flag, number, text, whole

# The first are `MARKET_STEPS`. Importing them would have every command that only reads a table load numba.
STEPS = (
    *("time", "rates", "delta", "gamma", "atm_vol", "skew", "convexity", "smile"),
    *("expiries", "dividends", "new_trades"),
)
METHODS = ("historical", "filtered")
PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
AMOUNTS = ("straddles", "risk_reversals", "butterflies")
CONTRACT = ("book", *(column.name for column in TERMS[:6]))

_MONEY, _VOL = "money", "annual decimal"
_COMPLETE = flag("complete", "False if it lacks a position, or rests on one whose status is not ok")
_CURRENCY = text("book_currency", "Currency of all the book's figures in money")
_LEVEL = number("level", "share", "Such as 0.99")
_METHOD = text("method", "historical, or filtered: each return scaled by today's ATM vol over that day's")

_FIGURES = (
    number("value", _MONEY, "What it is worth; a future is worth nothing, being settled daily"),
    number("delta", _MONEY, "Cash delta S dV/dS, with each strike keeping its vol, as Black's does"),
    number("smile_delta", _MONEY, "With the smile moving with the forward"),
    number("min_variance_delta", _MONEY, "With the ATM vol moving by the trailing beta; null without one"),
    number("gamma", _MONEY, "S^2 d2V/dS2 / 100: the shares gained in a move of 1%, at today's spot"),
    number("vega", _MONEY, "For one point added to every vol"),
    number("weighted_vega", _MONEY, "vega times the root of three months over the maturity"),
    number("theta", _MONEY, "To the next trading day, on the variance clock and with roll-down"),
    number("vanna", _MONEY, "Change of delta for a vol point"),
    number("volga", _MONEY, "Change of vega for a vol point"),
    number("rho", _MONEY, "For one point added to interest rates, which the forwards follow"),
    number("skew_risk", _MONEY, "For 1.00 added to Sepp's skew S"),
    number("convexity_risk", _MONEY, "For 1.00 added to Sepp's convexity C"),
    number(
        "carry",
        _MONEY,
        "What it would have earned a day, delta-hedged, from rich or cheap vol, skew and convexity",
    ),
)
SUMMED = [column.name for column in _FIGURES]

BOOK_POSITIONS = Table(
    "book_positions",
    "Each position of the latest holdings, with its terms completed and carried across any split since.",
    key=("book", *(column.name for column in TERMS)),
    columns=(
        BOOK,
        *TERMS,
        number("quantity", "contracts", "Negative if short"),
        day("holdings_date", "Day of the file that it stands in"),
        day("date", "Day of the market that values it"),
        text("status", "ok, or why it has no value or a doubtful one"),
        text("detail", "The same in words, with the remedy"),
        number("spot", "index points", "The underlying's level"),
        number("maturity", "years", "ACT/365 to settlement"),
        number("mark", "index points", "Price of one unit; a future's forward; a swap's value in vol points"),
        number("bid", "index points", "As quoted; null without a two-sided quote"),
        number("ask", "index points", "As quoted"),
        number("implied_vol", _VOL, "The surface's at an option's strike, or else at the forward"),
        _CURRENCY,
        *_FIGURES,
        number("delta_shares", "shares", "delta over the spot, in the underlying's own currency"),
        number("ladder_loss", _MONEY, "Its loss in its own worst cell of the ladder"),
        *(
            number(name, "structures", "It earns as so many of these, each sized by cash gamma")
            for name in AMOUNTS
        ),
    ),
)

_TOTALS = (
    whole("positions", "positions", "How many are held"),
    whole("unvalued", "positions", "Those that have no value, and so are in no total"),
    whole("doubtful", "positions", "Those that are in the totals although their status is not ok"),
    _COMPLETE,
    _CURRENCY,
    *_FIGURES,
    number("pnl", _MONEY, "The day's P&L, which is the sum of its steps in `book_explain`"),
    flag("pnl_complete", "As complete, for the P&L, which also needs the day before"),
    number("stress_loss", _MONEY, "Loss in the worst of `book_scenarios`"),
    number("var", _MONEY, "The larger VaR at the highest level"),
)

BOOK_UNDERLYINGS = Table(
    "book_underlyings",
    "Each book's totals for each underlying, as if it held nothing else.",
    key=("book", "underlying"),
    columns=(BOOK, UNDERLYING, *_TOTALS),
)

BOOK_TOTALS = Table(
    "book_totals",
    "Each book's totals.",
    key=("book",),
    columns=(BOOK, day("holdings_date", "Day of its latest file"), *_TOTALS),
)

BOOK_EXPLAIN = Table(
    "book_explain",
    "The day's P&L, step by step. Each step revalues the holdings of `since` in full, so the steps add up.",
    key=("book", "underlying", "step"),
    columns=(
        BOOK,
        UNDERLYING,
        text("step", "In order: " + ", ".join(STEPS)),
        whole("order", "", "Its place in that order, from 1"),
        day("since", "The underlying's previous day with a market"),
        day("date", "The day of the P&L"),
        number("pnl", _MONEY, "Null where it cannot be known"),
        _COMPLETE,
        text("detail", "What it lacks or assumes"),
    ),
)

BOOK_POSITION_PNL = Table(
    "book_position_pnl",
    "The day's P&L of each contract that was held or traded, with its terms as on the day before.",
    key=CONTRACT,
    columns=(
        BOOK,
        *TERMS[:6],
        number("pnl", _MONEY, "The sum of the columns that follow"),
        *(number(step, _MONEY, "That step of `book_explain`") for step in STEPS),
    ),
)

BOOK_VEGA = Table(
    "book_vega",
    "Vega by the nearest tenor and strike.",
    key=("book", "underlying", "tenor", "moneyness"),
    columns=(
        BOOK,
        UNDERLYING,
        text("tenor", "1W, 1M, 3M, 6M, 1Y or 2Y"),
        number("moneyness", "of spot", "From 0.8 to 1.2; null for variance swaps, which span them all"),
        *_FIGURES[5:7],
    ),
)

BOOK_CARRY = Table(
    "book_carry",
    "The book as straddles, risk reversals and butterflies of each tenor, and what those earned a day.",
    key=("book", "underlying", "tenor", "measure"),
    columns=(
        BOOK,
        UNDERLYING,
        text("tenor", "Tenor, such as 1M"),
        text("measure", "vol for the straddle, skew for the risk reversal, convexity for the butterfly"),
        number("amount", "structures", "How many the book is long, each sized by cash gamma"),
        whole("window", "trading days", "That of the row of `break_even`; 0 for the whole sample"),
        number("spread", "of the measure", "Implied less traded break-even"),
        text("verdict", "That row's: rich, cheap or undecided"),
        number(
            "carry", _MONEY, "A day: amount times spread times the structure's mean `carry` in `traded_pnl`"
        ),
        number("carry_low", _MONEY, "The same at one end of the break-even's interval"),
        number("carry_high", _MONEY, "And at the other"),
    ),
)

BOOK_SCENARIOS = Table(
    "book_scenarios",
    "Full revaluation over the spot by vol ladder, the shocks in the settings, and the book's worst past days.",
    key=("book", "underlying", "scenario"),
    columns=(
        BOOK,
        UNDERLYING,
        text("scenario", "Its name, the same for each of the book's underlyings"),
        text("kind", "ladder, shock or past_day"),
        text(
            "regime", "How the smile follows the spot; null for a past day, which brings its own surface move"
        ),
        number("spot_shock", "decimal", "The spot's move: -0.1 is a fall of 10%"),
        number("vol_shock", _VOL, "Added to every vol; null for a past day"),
        number(
            "pnl", _MONEY, "At once, but for a past day, over which a night passes; null if nothing is valued"
        ),
        whole("floored", "positions", "Options whose shocked vol was held at 1%"),
        _COMPLETE,
    ),
)

BOOK_PAST_DAYS = Table(
    "book_past_days",
    "The P&L of today's book to the next trading day under each past day behind the VaR.",
    key=("book", "date"),
    columns=(
        BOOK,
        day("date", "The past day"),
        *(number(name, _MONEY, f"By the {name} method") for name in METHODS),
    ),
)

BOOK_VAR = Table(
    "book_var",
    "Value at risk to the next trading day, as a positive loss, and how it has fared.",
    key=("book", "method", "level"),
    columns=(
        BOOK,
        _METHOD,
        _LEVEL,
        whole("days", "trading days", "Past days behind it, which all its underlyings share"),
        number("var", _MONEY, "Null with no day"),
        number("expected_shortfall", _MONEY, "Mean loss on the worst 1 - level of the days"),
        flag("supported", "Whether the days are enough for the level: 250 for 99%"),
        _COMPLETE,
        text("detail", "Why it is not supported or not complete"),
        whole("backtest_days", "trading days", "Days of `book_backtest`"),
        whole("exceptions", "trading days", "Those that lost more than the VaR of the day before"),
        number("kupiec", "", "Kupiec's likelihood ratio; above 3.84 the count is rejected at 5%"),
        number("p_value", "", "Its chance under an accurate VaR"),
        text("zone", "Basel's: green, yellow or red"),
    ),
)

BOOK_BACKTEST = Table(
    "book_backtest",
    "Each past day's P&L on the holdings of the day before, against the VaR that was known then.",
    key=("book", "method", "level", "date"),
    columns=(
        BOOK,
        _METHOD,
        _LEVEL,
        day("date", "The day of the P&L"),
        number("var", _MONEY, "From the holdings, the market and the history of the day before"),
        number("pnl", _MONEY, "Of those holdings, frozen"),
        flag("exception", "Whether it lost more"),
    ),
)

BOOK_SIMULATION = Table(
    "book_simulation",
    "The P&L over the next days of a book's holdings of one underlying, hedged daily at no cost, as a present value.",
    key=("book", "underlying", "world", "rule"),
    columns=(
        BOOK,
        UNDERLYING,
        text("world", "One of `simulation.worlds`"),
        text("rule", "The hedge rule, which hedges the whole delta, that of shares and futures too"),
        whole("days", "trading days", "After which it is closed"),
        whole("paths", "paths", "Null if it was not simulated"),
        number("mean", _MONEY, "Mean P&L"),
        number("std_error", _MONEY, "Of the mean"),
        number("std", _MONEY, "Standard deviation"),
        *(number(f"quantile_{each:02d}", _MONEY, f"{each}% of the paths earn less") for each in PERCENTILES),
        number("var", _MONEY, "As a positive loss, at the highest of `book.levels`"),
        number("expected_shortfall", _MONEY, "At that level"),
        _COMPLETE,
        text("detail", "What the closing marks assume, or why it was not simulated"),
    ),
)

BOOK_VOL_BAND = Table(
    "book_vol_band",
    "The uncertain-vol bid and offer of a book's holdings of one underlying, with its options taken as European.",
    key=("book", "underlying"),
    columns=(
        BOOK,
        UNDERLYING,
        number("vol_low", _VOL, "The lowest realised vol that they allow for"),
        number("vol_high", _VOL, "The highest"),
        number("value", _MONEY, "Of the same holdings on the day's surface"),
        number("bid", _MONEY, "The least that they are worth, hedged to expiry with `delta`"),
        number("offer", _MONEY, "The most that it costs to replicate them"),
        number("delta", _MONEY, "Cash delta of the bid, that of shares and futures too; the hedge sells it"),
        _COMPLETE,
        text("detail", "Where the band comes from, or why there are no prices"),
    ),
)

BOOK_LIMITS = Table(
    "book_limits",
    "Each limit in the settings against the book.",
    key=("book", "measure"),
    columns=(
        BOOK,
        text("measure", "Its key under `book.limits`"),
        number("limit", _MONEY, "As set"),
        number("value", _MONEY, "The book's"),
        number("usage", "share", "Of the limit; above 1 it is breached"),
        text(
            "status", "breached; within; incomplete, if within on a figure that lacks something; or unchecked"
        ),
    ),
)

TABLES = (
    BOOK_POSITIONS,
    BOOK_UNDERLYINGS,
    BOOK_TOTALS,
    BOOK_EXPLAIN,
    BOOK_POSITION_PNL,
    BOOK_VEGA,
    BOOK_CARRY,
    BOOK_SCENARIOS,
    BOOK_PAST_DAYS,
    BOOK_VAR,
    BOOK_BACKTEST,
    BOOK_SIMULATION,
    BOOK_VOL_BAND,
    BOOK_LIMITS,
)
