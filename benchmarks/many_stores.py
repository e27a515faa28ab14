"""A store of many underlyings for `many.py`, built by whichever skewline is on the path.

    python many_stores.py STORE FOLDER_OF_MODELS NAME...

A few model underlyings are computed. The others are their copies: each goes through the real stages, so that
it has its own stamps, but its shards are answered with its model's results.
"""

import shutil
import sys
from multiprocessing import get_context
from pathlib import Path

import flows  # noqa: F401 - first, as it sets the one BLAS thread that the command has
from pipeline.ingest import ingest
from pipeline.settings import Settings
from pipeline.store.store import Store

try:
    from pipeline.market.history import MarketHistory
    from pipeline.runtime.context import Context
    from pipeline.runtime.fanout import InProcess
    from pipeline.studies.break_even.traded.refresh import traded_pnl
    from pipeline.surfaces.calibrate import calibrate
    from pipeline.surfaces.local_vol import build_local_vol
    from pipeline.surfaces.plausibility import check_days
    from pipeline.surfaces.smiles import read_smiles

    def trade(context, name):
        history = MarketHistory(context.store, context.settings, name)
        traded_pnl(context, history, {each: history.smiles(each) for each in context.settings.smiles.tenors})

    STAGES = [calibrate, build_local_vol, read_smiles, check_days, trade]
except ImportError:  # the first release
    from pipeline.cluster.fanout import InProcess
    from pipeline.context import Context
    from pipeline.stages.calibrate import calibrate
    from pipeline.stages.local_vol import build_local_vol
    from pipeline.stages.smiles import read_smiles

    STAGES = [calibrate, build_local_vol, read_smiles]


class Replay(InProcess):
    def __init__(self):
        self.answers = {}

    def map(self, label, work, shards):
        stage = label.partition(" ")[2]
        if stage not in self.answers:
            self.answers[stage] = list(map(work, shards))
        return iter(self.answers[stage])


def copy(folder, model, names):
    context = Context(Store.at(folder), Settings(), Replay())
    for partition in list(Path(folder).glob(f"tables/*/underlying={model}")):
        for name in names:
            shutil.copytree(partition, partition.with_name(f"underlying={name}"))
        shutil.rmtree(partition)
    for name in names:
        for stage in STAGES:
            stage(context, name)


def main(folder, inputs, *names):
    ingest(Context(Store.at(folder), Settings(), InProcess()), [inputs])
    models = sorted(path.name.partition("=")[2] for path in Path(folder).glob("tables/quotes/*"))
    with get_context("spawn").Pool(len(models)) as pool:
        pool.starmap(
            copy, [(folder, model, names[first :: len(models)]) for first, model in enumerate(models)]
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
