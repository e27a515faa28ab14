"""From the sections of a spec file to simulations, their shards on the cluster, and rows of results."""

from pipeline.studies.study import Command, EachUnderlying, FromSpec, Study


def _from_spec() -> FromSpec:
    from pipeline.studies.simulation import stage, summary
    from pipeline.studies.simulation.report import sweep

    return FromSpec(stage.plan, stage.run, summary.sweep_blocks, sweep.page)


def _overnight() -> EachUnderlying:
    from pipeline.studies.simulation import overnight, summary
    from pipeline.studies.simulation.report import simulated

    return EachUnderlying(
        "simulate",
        overnight.simulate,
        summary.overnight_blocks,
        details=[simulated.section],
        warm_up=overnight.warm_up,
    )


STUDY = Study(
    __name__,
    Command("sweep", "Simulate a grid of hedging scenarios.", _from_spec, draws=True),
    each_underlying=_overnight,
)
