"""The types of the client's arrays."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

# Numbers in the session's order, or in any order under their names.
Values: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
