"""Names for the array types that the annotations use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Array = np.ndarray[Any, Any]
"""Mostly real or complex. Real data stays real, which makes its linear algebra faster."""
