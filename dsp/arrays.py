"""Names for the arrays that flow between blocks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Iq = NDArray[np.complex64]
Real = NDArray[np.float32]
Array = NDArray[Any]
