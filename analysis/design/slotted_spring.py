"""A tube made springy by slots. Each section gives its axial and torsional stiffness, in SI units."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Tube:
    diameter_m: float
    wall_m: float
    modulus_pa: float = 211e9
    shear_pa: float = 81e9

    def __post_init__(self) -> None:
        if not 0 < self.wall_m < self.diameter_m / 2:
            raise ValueError("the wall must be thinner than half the mean diameter")

    def transverse(
        self, tiers: int, ring_m: float, bridge_m: float, slot_m: float
    ) -> tuple[float, float]:
        """Rings `ring_m` high and `slot_m` apart, joined by two staggered bridges `bridge_m` long."""
        wall, modulus = self.wall_m, self.modulus_pa
        active_m = math.pi * self.diameter_m / 2 - bridge_m
        if not active_m > bridge_m:
            raise ValueError("the bridges leave no free ring between them; shorten them")
        bending = modulus * wall * ring_m**3 / 12
        # How far one bridge gives sideways for each newton: by itself, and through the rings at its ends.
        give_m_n = slot_m**3 / (modulus * wall * bridge_m**3) + 1.2 * slot_m / (
            self.shear_pa * wall * bridge_m
        )
        give_m_n += (slot_m + ring_m) ** 2 * active_m / (48 * bending) + active_m / (
            4 * modulus * wall * ring_m
        )
        return 2 * 192 * bending / (tiers * active_m**3), self.diameter_m**2 / (
            2 * tiers * give_m_n
        )

    def longitudinal(self, strips: int, width_m: float, length_m: float) -> tuple[float, float]:
        if strips * width_m >= math.pi * self.diameter_m:
            raise ValueError("the strips are together wider than the tube's circumference")
        axial = strips * self.wall_m * width_m * self.modulus_pa / length_m
        return axial, axial * (width_m * self.diameter_m / (2 * length_m)) ** 2

    def plain(self, height_m: float) -> tuple[float, float]:
        area_m2 = math.pi * self.diameter_m * self.wall_m
        polar_m4 = area_m2 * (self.diameter_m / 2) ** 2
        return area_m2 * self.modulus_pa / height_m, polar_m4 * self.shear_pa / height_m
