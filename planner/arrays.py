"""Names for NumPy's arrays in type annotations. A docstring gives each one's axes and unit."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = np.ndarray  # of any width: a large fleet keeps its years in two bytes
