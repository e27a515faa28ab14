"""The tables that the history of smiles and prices yields, and the findings that go with them."""

from pipeline.studies.study import EachUnderlying, Study


def _overnight() -> EachUnderlying:
    from pipeline.studies.break_even import ranking, stage, summary
    from pipeline.studies.break_even.report import (
        answer,
        beta,
        by_strike,
        delta_rules,
        earned,
        expansion,
        following,
        history,
        overview,
    )

    return EachUnderlying(
        "break even",
        stage.break_even,
        summary.blocks,
        across=ranking.rank,
        overview=overview.section,
        brief=summary.ranked,
        answers=[answer.section],
        details=[
            each.section for each in (earned, following, history, by_strike, expansion, delta_rules, beta)
        ],
    )


STUDY = Study(__name__, each_underlying=_overnight)
