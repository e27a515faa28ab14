"""A tenor that ends between the two expiries around an event whose date is only inferred."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from compute.pricing import black
from pipeline.settings import Settings
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.inputs import QUOTES
from pipeline.tables.quality import QUALITY
from tests.pipeline.surfaces.running import EVEN_CLOCK, read
from tests.pipeline.surfaces.test_stages import MONDAY, put

VOL, MOVE = 0.2, 0.05


def chain():
    """The event comes after the expiry of day 18, and before that of day 46."""
    grid = np.meshgrid([4, 11, 18, 46, 74], np.linspace(-2, 2, 15), [1, -1])
    days, distance, sign = (each.ravel() for each in grid)
    deviation = np.sqrt(VOL**2 * days / 365 + MOVE**2 * (days > 18))
    strike = np.round(4000 * np.exp(distance * deviation))
    value = black.price(4000.0, strike, 1.0, deviation, sign)
    rows = pd.DataFrame({"strike": strike, "bid": 0.998 * value, "ask": 1.002 * value})
    blank = dict.fromkeys(("last", "volume", "open_interest", "quote_hour", "american"))
    expiry, right = [MONDAY + dt.timedelta(int(each)) for each in days], np.where(sign > 0, "C", "P")
    return rows.assign(date=MONDAY, root="SPXW", expiry=expiry, right=right, spot=4e3, source="test", **blank)


def test_quality_gives_the_vol_with_the_event_and_without(context):
    tenors = ["2W", "3W", "6W", "2M"]
    context = replace(context, settings=Settings(clock=EVEN_CLOCK, smiles={"tenors": tenors}))
    put(context, QUOTES, chain())
    calibrate(context, "SPX")
    read_smiles(context, "SPX")
    detail = read(context, QUALITY).set_index("code").detail["event_date_guessed"]
    found = re.findall(r"At (\w+), the vol of ([\d.]+)%.*?about ([\d.]+)%", detail)
    vols = {tenor: (float(given) / 100, float(other) / 100) for tenor, given, other in found}
    assert vols == {
        "3W": pytest.approx((VOL, np.sqrt(VOL**2 + MOVE**2 * 365 / 21)), abs=0.002),
        "6W": pytest.approx((np.sqrt(VOL**2 + MOVE**2 * 365 / 42), VOL), abs=0.002),
    }
