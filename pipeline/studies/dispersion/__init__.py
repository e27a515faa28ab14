"""Whether an index's options are rich against its members': correlation, and the trades that sell it."""

from pipeline.studies.study import AllUnderlyings, Study


def _overnight() -> AllUnderlyings:
    from pipeline.studies.dispersion import report, stage, summary

    return AllUnderlyings(
        "dispersion", stage.inputs, stage.dispersion, summary.blocks, answers=[report.section]
    )


STUDY = Study(__name__, all_underlyings=_overnight)
