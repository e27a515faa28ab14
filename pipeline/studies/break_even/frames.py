"""A user's DataFrame of smiles as rows of the `smiles` table."""

import numpy as np
import pandas as pd
import pyarrow as pa

from compute.time import tenor_years
from pipeline.errors import InputError
from pipeline.tables.surfaces import SMILES

_NUMBERS = ("spot", "atm_vol", "skew", "convexity")
_HIGHEST_VOL = 3.0  # above 300%, the vols are in percent


def smile_rows(frame: pd.DataFrame) -> pa.Table:
    frame = frame if "date" in frame.columns else frame.reset_index()
    if missing := [name for name in ("date", *_NUMBERS) if name not in frame.columns]:
        raise InputError(f"The smiles lack the columns {', '.join(missing)}.")
    if frame.empty:
        raise InputError("The smiles have no rows.")
    try:
        dates = pd.to_datetime(frame["date"].astype(str).str[:10], format="%Y-%m-%d")
        numbers = {name: frame[name].to_numpy(float, na_value=np.nan) for name in _NUMBERS}
        tenors = [str(tenor).upper() for tenor in frame.get("tenor", ["1M"] * len(frame))]
        maturities = [tenor_years(tenor) for tenor in tenors]
    except (ValueError, TypeError) as error:
        raise InputError(f"The smiles need ISO dates, numbers and tenors such as 1M: {error}") from error
    if dates.isna().any():
        raise InputError("A smile has no date.")
    if np.any((numbers["spot"] <= 0) | (numbers["atm_vol"] <= 0) | (numbers["atm_vol"] > _HIGHEST_VOL)):
        raise InputError("Each spot must be positive, and each atm_vol a positive decimal: 0.2 for 20%.")
    given = {"date": dates, "tenor": tenors, "maturity": maturities, **numbers}
    rows = SMILES.build(dict.fromkeys(SMILES.schema.names) | given)
    if SMILES.repeats_a_key(rows):
        raise InputError("The smiles have two rows for one date and tenor. Pass one underlying at a time.")
    return rows
