"""Vol grids by delta."""

import csv
import math

import pytest
from scipy.stats import norm

from pipeline.errors import InputError
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.inputs import VOL_GRID
from pipeline.tables.surfaces import SMILES
from tests.pipeline.ingest.samples import CASES, Desk

SURFACE, CLOSES = CASES / "optionmetrics_surface.csv", CASES / "optionmetrics_surface_prices.csv"

# One smile at six months: 24% for the 25-delta put, 20% at 50 delta and 18% for the 25-delta call.
SPELLINGS = {
    "call deltas": "date,tenor,delta,iv\nD,6M,75,24\nD,6M,50,20\nD,6M,25,18",
    "put deltas": "date,tenor,put delta,iv\nD,6M,0.25,0.24\nD,6M,0.5,0.2\nD,6M,0.75,0.18",
    "signed": "date,tenor,delta,iv\nD,6M,-25,24\nD,6M,50,20\nD,6M,25,18",
    "with a right": "date,tenor,delta,cp_flag,iv\nD,6M,25,P,24\nD,6M,50,C,20\nD,6M,25,C,18",
    "labels in rows": "date,tenor,delta,iv\nD,6M,25DP,24\nD,6M,ATM,20\nD,6M,25DC,18",
    "tenor rows": "date,tenor,25D Put,ATM,25D Call\nD,6M,24,20,18",
    "bare columns": "Date: D\nCall delta,75,50,25\n6M,24,20,18",
    "tenor columns": "Date: D\n,6M\n25P,24\nATM,20\n25C,18",
    "wide": "date,6M 25DP,6M ATM,6M 25DC\nD,24,20,18",
    "two rows": ",6M,,\nDate,P25,ATM,C25\nD,24,20,18",
    "bloomberg": "date,6M_PUT_IMP_VOL_25DELTA_DFLT,6M_CALL_IMP_VOL_50DELTA_DFLT,"
    "6M_CALL_IMP_VOL_25DELTA_DFLT\nD,24,20,18",
    "spreads": "date,tenor,ATM,25D RR,25D BF\nD,6M,20,-6,1",
    "wide spreads": "date,6M ATM,6M 25RR,6M 25BF\nD,0.2,-0.06,0.01",
}


def dated(text):
    return text.replace("\nD,", "\n2021-03-15,").replace(": D", ": 2021-03-15") + "\n"


def call_deltas(desk, years):
    points = desk.cells("moneyness", "implied_vol", table=VOL_GRID)
    return [
        norm.cdf((vol**2 * years / 2 - math.log(level)) / (vol * math.sqrt(years))) for level, vol in points
    ]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_stored_strike_has_its_delta_at_its_own_vol(desk, spelling):
    report = desk.take(dated(SPELLINGS[spelling]), underlying="SPX")
    assert desk.cells("tenor", "implied_vol", table=VOL_GRID) == [("6M", 0.24), ("6M", 0.2), ("6M", 0.18)]
    assert call_deltas(desk, 0.5) == pytest.approx([0.75, 0.5, 0.25], abs=1e-5)
    assert any("Black's on the forward" in note for note in report.notes)


def test_orats_monies_are_by_call_delta_and_expiry(desk):
    desk.take(
        "ticker,tradeDate,expirDate,vol100,vol95,vol50,vol5,vol0\nSPX,2021-03-15,2021-05-27,.4,.3,.2,.1,.1\n"
    )
    assert call_deltas(desk, 73 / 365) == pytest.approx([0.95, 0.5, 0.05], abs=1e-5)


def test_bare_deltas_that_would_mirror_the_skew_need_the_setting(desk):
    text = dated(SPELLINGS["put deltas"].replace("put ", ""))
    with pytest.raises(InputError, match="delta_side"):
        desk.take(text, underlying="SPX")
    desk.take(text, underlying="SPX", ingest={"delta_side": "put"})
    assert desk.cells("implied_vol", table=VOL_GRID) == [0.24, 0.2, 0.18]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SPELLINGS["spreads"].replace("-6", "6"), "put less call"),
        ("date,tenor,ATM,25D RR\nD,6M,20,-6", "butterfly"),
    ],
)
def test_spreads_that_do_not_give_the_smile_are_refused(desk, text, message):
    with pytest.raises(InputError, match=message):
        desk.take(dated(text), underlying="SPX")


def one_month(desk, name):
    context = Context(desk.store, Settings())
    calibrate(context, name)
    read_smiles(context, name)
    return [row for row in desk.store.history.read(SMILES, name).to_pylist() if row["tenor"] == "1M"]


def test_ivolatilitys_surface(desk):
    desk.ingest(CASES / "ivolatility_surface.csv")
    assert desk.cells("spot", table=VOL_GRID, name="IWM") == [200] * 21
    (smile,) = one_month(desk, "IWM")
    assert smile["atm_vol"] == pytest.approx(0.2, abs=0.003)
    assert smile["skew"] == pytest.approx(-1.07, abs=0.1)


def test_optionmetrics_surface_is_by_its_strikes_over_the_close(desk):
    desk.ingest(SURFACE, CLOSES)
    with SURFACE.open() as file:
        strikes = {round(float(row["impl_strike"]) / 5000, 6) for row in csv.DictReader(file)}
    assert set(desk.cells("moneyness", table=VOL_GRID)) == strikes
    (smile,) = one_month(desk, "SPX")
    assert (smile["spot"], smile["atm_vol"]) == (5000, pytest.approx(0.2, abs=0.003))


def test_a_surface_is_read_again_when_its_closes_come(desk):
    desk.ingest(SURFACE)
    by_delta = desk.cells("moneyness", table=VOL_GRID)
    desk.ingest(CLOSES)
    desk.ingest(SURFACE)
    together = Desk(desk.folder, "other")
    together.ingest(CLOSES, SURFACE)
    assert desk.rows(VOL_GRID) == together.rows(VOL_GRID)
    assert by_delta == pytest.approx(desk.cells("moneyness", table=VOL_GRID), abs=1e-4)
    assert desk.ingest(SURFACE).files[0].status == "known"


def test_a_surface_with_a_close_and_named_columns_is_no_chain(desk):
    header, *rows = SURFACE.read_text().splitlines()
    text = "".join(f"{line}\n" for line in [f"{header},close", *(f"{row},5000" for row in rows)])
    report = desk.take(text, ingest={"columns": {"strike": "impl_strike", "expiry": "days"}})
    assert (report.kind, set(desk.cells("spot", table=VOL_GRID))) == ("vol_grid", {5000})
