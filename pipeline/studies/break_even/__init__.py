"""The tables that the history of smiles and prices yields, and the findings that go with them."""

from pipeline.studies.study import EachUnderlying, Study


def _overnight() -> EachUnderlying:
    from pipeline.studies.break_even import stage, summary
    from pipeline.studies.break_even.report import answer, beta, delta_rules, explain, history

    return EachUnderlying(
        "break even",
        stage.break_even,
        summary.blocks,
        overview=answer.overview,
        answers=[answer.section],
        details=[history.section, explain.section, delta_rules.section, beta.section],
    )


STUDY = Study(__name__, each_underlying=_overnight)
