"""Positions rolled and hedged over the store's history."""

from pipeline.studies.study import Command, FromSpec, Study


def _from_spec() -> FromSpec:
    from pipeline.studies.backtest import report, stage, summary

    return FromSpec(stage.plan, stage.run, summary.blocks, report.page)


STUDY = Study(__name__, Command("backtest", "Roll and hedge options over the store's history.", _from_spec))
