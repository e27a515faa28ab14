"""Results days and cash dividends: what the options price for them, and whether past events were priced fairly."""

from pipeline.studies.study import EachUnderlying, Study


def _overnight() -> EachUnderlying:
    from pipeline.studies.events import report, stage, summary

    return EachUnderlying(
        "events", stage.events, summary.blocks, answers=[report.events], details=[report.dividends]
    )


STUDY = Study(__name__, each_underlying=_overnight)
