"""Results as a run hands them to the studies that look across underlyings."""

from pipeline.runtime.gathered import Gathered


def gathered(results):
    kept = Gathered()
    for table, rows in results.items():
        kept.join(table, rows)
    return kept
