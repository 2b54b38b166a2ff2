"""Sizes with angles."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.complex128]


def vector(size: float, angle_deg: float) -> complex:
    return cmath.rect(size, math.radians(angle_deg))


def polar(value: complex) -> tuple[float, float]:
    """Size, and an angle from 0 up to 360."""
    return abs(value), round(math.degrees(cmath.phase(value)), 4) % 360


def static_and_couple(first: complex, second: complex) -> tuple[complex, complex]:
    """The resultant, and what is left in the first plane; the second holds the opposite of that."""
    return first + second, (first - second) / 2
