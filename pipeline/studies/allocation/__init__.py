"""Robust weights over short-volatility instruments, from simulated returns."""

from pipeline.studies.study import Command, FromSpec, Study


def _from_spec() -> FromSpec:
    from pipeline.studies.allocation import report, stage, summary

    return FromSpec(stage.plan, stage.run, summary.blocks, report.page)


STUDY = Study(
    __name__,
    Command("allocate", "Find robust weights over short-volatility instruments.", _from_spec, draws=True),
)
