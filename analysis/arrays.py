"""Array types shared by the subjects."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]


def as_floats(values: ArrayLike) -> Floats:
    """Keep float32, which halves the cost of a transform; make all else float64."""
    array = np.asarray(values)
    if np.iscomplexobj(array):
        raise ValueError("samples must be real numbers")
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
