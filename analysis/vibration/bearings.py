"""Rolling bearings: how often a fault on each part is struck."""

import math
from dataclasses import dataclass
from typing import Literal

BearingFault = Literal["bearing_outer", "bearing_inner", "bearing_ball"]


@dataclass(frozen=True)
class Bearing:
    """One row of rolling elements, with the inner race turning and the outer one fixed."""

    balls: int
    ball_mm: float
    pitch_mm: float
    contact_deg: float = 0.0

    def __post_init__(self) -> None:
        if self.balls < 3 or self.balls != int(self.balls):
            raise ValueError("a bearing has a whole number of balls, 3 or more")
        if not 0 < self.ball_mm < self.pitch_mm:
            raise ValueError("a ball is smaller than the pitch circle; check their order")
        if self.ball_mm > 1.02 * self.pitch_mm * math.sin(math.pi / self.balls):
            raise ValueError("so many balls do not fit on that pitch circle; give diameters")
        if not 0 <= self.contact_deg <= 90:
            raise ValueError("the contact angle lies between 0 and 90 degrees")

    @property
    def fault_orders(self) -> dict[BearingFault, float]:
        """Impacts a turn of the shaft. A ball's fault strikes both races in each of its spins."""
        ratio = self.ball_mm / self.pitch_mm * math.cos(math.radians(self.contact_deg))
        return {
            "bearing_outer": self.balls / 2 * (1 - ratio),
            "bearing_inner": self.balls / 2 * (1 + ratio),
            "bearing_ball": self.pitch_mm / self.ball_mm * (1 - ratio**2),
        }
