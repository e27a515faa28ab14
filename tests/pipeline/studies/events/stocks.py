"""Eight days of a stock that goes ex on the fifth and reports on the seventh."""

from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.synthetic.stock import SyntheticStock

STOCK = SyntheticStock(days=8, first_event=6, first_dividend=4, dividend=2.0, monthlies=2)
NAME, EVENT, EX_DATE = STOCK.market.name, STOCK.dates[6], STOCK.dates[4]
SETTINGS = Settings(smiles={"tenors": ["1M"]}, break_even={"windows": []}, measures={"window": 5})


def calibrated(folder, *tables, stock=STOCK):
    context = Context(Store.at(str(folder)).create(), SETTINGS)
    stock.put(context.store, *tables)
    calibrate(context, NAME)
    read_smiles(context, NAME)
    return context
