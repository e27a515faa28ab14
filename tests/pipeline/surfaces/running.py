"""Running the three surface stages and reading what they wrote."""

from pipeline.surfaces import calibrate, local_vol, smiles
from pipeline.tables.quality import QUALITY

# For markets that are written in calendar time: every hour weighs the same.
EVEN_CLOCK = {"closed_day": 1.0, "overnight": 17.5 / 24}


def run_stages(context, underlying="SPX"):
    return [
        stage(context, underlying)
        for stage in (calibrate.calibrate, local_vol.build_local_vol, smiles.read_smiles)
    ]


def read(context, table, underlying="SPX"):
    return context.store.history.read(table, underlying).to_pandas()


def codes(context, underlying="SPX"):
    findings = read(context, QUALITY, underlying)
    return set(findings.code[findings.stage.isin([calibrate.STAGE, local_vol.STAGE, smiles.STAGE])])
