"""The desk's own positions: what they are worth, why that moved, what they can lose and what they earn."""

from pipeline.studies.study import AllUnderlyings, Study


def _overnight() -> AllUnderlyings:
    from pipeline.studies.book import holdings, limits, stage, summary
    from pipeline.studies.book.report import answer, detail

    return AllUnderlyings(
        "book",
        holdings.fingerprints,
        stage.book,
        summary.blocks,
        answers=[answer.breaches, answer.section],
        details=detail.SECTIONS,
        notices=limits.notices,
    )


STUDY = Study(__name__, all_underlyings=_overnight)
