"""An anvil on leaf springs, with air springs beside them. SI units."""

import math
from dataclasses import dataclass

from analysis.constants import GRAVITY_M_S2


@dataclass(frozen=True)
class Suspension:
    """A leaf spring is a pack of `leaves`. The factors are dynamic over static stiffness."""

    mass_kg: float
    leaf_springs: int
    leaf_n_m: float
    leaves: int
    length_m: float
    width_m: float
    thickness_m: float
    air_springs: int = 0
    pressure_pa: float = 0.0
    air_diameter_m: float = 0.8
    column_m: float = 0.1
    sag_m: float = 0.0125
    leaf_factor: float = 1.0
    air_factor: float = 1.0

    def __post_init__(self) -> None:
        if self.sag_m >= self.column_m:
            raise ValueError("an air spring's column must be taller than its sag")

    @property
    def _air_n_m_pa(self) -> float:
        """Of all air springs, for each pascal."""
        area_m2, column_m = math.pi * self.air_diameter_m**2 / 4, self.column_m
        return self.air_springs * area_m2 / column_m * (column_m / (column_m - self.sag_m)) ** 2

    @property
    def stiffness_n_m(self) -> float:
        return (
            self.leaf_springs * self.leaf_n_m * self.leaf_factor
            + self._air_n_m_pa * self.pressure_pa * self.air_factor
        )

    @property
    def frequency_hz(self) -> float:
        return math.sqrt(self.stiffness_n_m / self.mass_kg) / (2 * math.pi)

    @property
    def static_travel_m(self) -> float:
        return (
            self.mass_kg
            * GRAVITY_M_S2
            / (self.leaf_springs * self.leaf_n_m + self._air_n_m_pa * self.pressure_pa)
        )

    def leaf_stress_pa(self, dynamic_travel_m: float) -> float:
        force_n = self.leaf_n_m * (self.static_travel_m + dynamic_travel_m)
        return 1.5 * force_n * self.length_m / (self.leaves * self.width_m * self.thickness_m**2)

    def pressure_change_pa(self, measured_hz: float, wanted_hz: float) -> float | None:
        """What makes up the missing stiffness; None if air cannot."""
        if not self.air_springs:
            return None
        missing_n_m = self.mass_kg * 4 * math.pi**2 * (wanted_hz**2 - measured_hz**2)
        change_pa = missing_n_m / (self._air_n_m_pa * self.air_factor)
        return change_pa if -self.pressure_pa <= change_pa <= max(self.pressure_pa, 1e6) else None
