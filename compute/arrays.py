"""Names for the array types that the mathematics passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64]

# A number or an array of them; arguments of this type broadcast against each other.
Real: TypeAlias = float | Floats
