"""The break-even stage: everything that an underlying's history of smiles and prices says, as run tables."""

import datetime as dt
from collections.abc import Mapping

import pyarrow as pa

from pipeline.market.history import MarketHistory
from pipeline.market.series import SmileSeries
from pipeline.report.vocabulary import JUDGED
from pipeline.runtime.context import Context
from pipeline.store.history import with_partition
from pipeline.studies.break_even.chunks import window_figures
from pipeline.studies.break_even.daily_pnl import daily_pnl
from pipeline.studies.break_even.dynamics import dynamics_rows
from pipeline.studies.break_even.findings import Part, across_tenors, smile_findings
from pipeline.studies.break_even.held import held_break_even
from pipeline.studies.break_even.ranking import leading
from pipeline.studies.break_even.realised import realised_tables
from pipeline.studies.break_even.tables import TABLES
from pipeline.studies.break_even.traded.evidence import TradedEvidence
from pipeline.studies.break_even.traded.refresh import traded_pnl
from pipeline.studies.break_even.traded.tables import TRADED_PNL
from pipeline.studies.break_even.verdicts import break_even_rows
from pipeline.studies.break_even.windows import WHOLE_SAMPLE, Window
from pipeline.tables.inputs import INDEX, QUOTES, VOL_GRID
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results
from pipeline.tables.surfaces import SMILES

STAGE = "break_even"


def break_even(context: Context, underlying: str) -> Results:
    """Every table of `TABLES`, empty or null where the history is too short. The reasons go to `quality`."""
    history, past = context.store.history, MarketHistory(context.store, context.settings, underlying)
    smiles = {tenor: past.smiles(tenor) for tenor in context.settings.smiles.tenors}
    traded = traded_pnl(context, past, smiles)
    by_tenor = _from_smiles(context, underlying, smiles, traded)
    realised = Part.joined(
        [
            realised_tables(underlying, past.prices, smiles),
            held_break_even(underlying, past.prices, smiles, context.settings),
        ]
    )

    findings = [
        *across_tenors({tenor: part.findings for tenor, part in by_tenor.items()}),
        *realised.findings,
    ]
    history.replace_all(QUALITY, underlying, quality_rows(STAGE, findings), section=STAGE)

    results = Part.joined([*by_tenor.values(), realised]).results
    results[TRADED_PNL] = with_partition(TRADED_PNL, underlying, traded)
    return {table.in_run: table.in_run.in_key_order(results.get(table, table.empty())) for table in TABLES}


def _from_smiles(
    context: Context, underlying: str, smiles: Mapping[str, SmileSeries], traded: pa.Table
) -> dict[str, Part]:
    settings = context.settings
    lengths = (WHOLE_SAMPLE, *settings.break_even.windows)
    parts = {tenor: [Part({}, list(smile_findings(series)))] for tenor, series in smiles.items()}
    windows, evidence = [], {}
    for tenor, series in smiles.items():
        if len(series.moves):
            windows += [Window(tenor, days, series.moves) for days in lengths]
            evidence[tenor] = [
                TradedEvidence.of(each, tenor, series.moves, traded, settings) for each in JUDGED
            ]
            parts[tenor].append(daily_pnl(underlying, tenor, series.moves, settings))
        elif date := _last_day(context, underlying):
            detail = "There are no break-evens, as they need smiles on two trading days in a row."
            parts[tenor].append(Part({}, [Finding(date, "no_moves", 1, detail)]))
    lead = leading(windows)
    for window, figures in zip(windows, window_figures(context, underlying, windows), strict=True):
        parts[window.tenor].append(
            break_even_rows(
                underlying, window, figures, evidence[window.tenor], settings, leads=window is lead
            )
        )
        parts[window.tenor].append(dynamics_rows(underlying, window, smiles, settings.smiles.wing))
    return {tenor: Part.joined(parts[tenor]) for tenor in smiles}


def _last_day(context: Context, underlying: str) -> dt.date | None:
    """The last day with options, or else with a price."""
    for table in (SMILES, QUOTES, VOL_GRID, INDEX):
        if days := context.store.history.stamps(table, underlying):
            return max(days)
    return None
