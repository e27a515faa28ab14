"""What a kind of market data makes of a block of records."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Parsed:
    """An entry for every record, set aside or not. `values` are the table's columns but date and source."""

    names: NDArray[np.object_]
    dates: NDArray[np.datetime64]
    values: dict[str, Any]
