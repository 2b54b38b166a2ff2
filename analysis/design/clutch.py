"""A ball safety clutch with ramps before its pockets. SI units, and angles in radians."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class BallClutch:
    """`radius_m` is that of the circle of balls. `spring_n_m` and `preload_m` are of all springs together."""

    radius_m: float
    ball_radius_m: float
    pocket_m: float
    spring_n_m: float
    preload_m: float
    friction_rad: float
    spline_friction: float
    shaft_m: float

    def __post_init__(self) -> None:
        if not self.pocket_m < self.ball_radius_m:
            raise ValueError(
                "a pocket must be shallower than the ball's radius, or the ball cannot leave it"
            )
        if not self.shaft_m / 2 + self.ball_radius_m < self.radius_m:
            raise ValueError("the balls would touch the shaft; enlarge their circle")
        if self._leverage(self._slope_rad(0)) <= 0:
            raise ValueError(
                "the clutch is self-locking, and would never release; make the pockets shallower, "
                "the shaft thicker or the friction less"
            )

    @property
    def pocket_length_m(self) -> float:
        return 2 * self.ball_radius_m * math.sin(self._slope_rad(0))

    @property
    def highest_ramp_m(self) -> float:
        return self.ball_radius_m - self.pocket_m

    def leaving_pocket(self, lift_m: float) -> tuple[float, float]:
        """The turn so far and the torque, as the ball rolls over the pocket's edge."""
        slope_rad = self._slope_rad(lift_m)
        turn_rad = (
            self.pocket_length_m / 2 - self.ball_radius_m * math.sin(slope_rad)
        ) / self.radius_m
        return turn_rad, self._torque_n_m(lift_m, slope_rad)

    def ramp_rise_m(self, ramp_m: float, slope_rad: float) -> float:
        """How far the ball has risen when it reaches the ramp's top."""
        if ramp_m > self.highest_ramp_m * (1 + 1e-9):
            raise ValueError(
                f"the ramp may be at most {1e3 * self.highest_ramp_m:.3g} "
                "mm high: ball radius less pocket depth"
            )
        if not 0 < slope_rad < math.pi / 2 or self._leverage(slope_rad) <= 0:
            raise ValueError("the ramp is so steep that it is self-locking; lower its angle")
        rise_m = ramp_m - self.ball_radius_m * (1 - math.cos(slope_rad))
        if rise_m <= 0:
            raise ValueError(
                "the ball touches only the ramp's edge; raise the ramp, or lower its angle"
            )
        return rise_m

    def on_ramp(self, rise_m: float, slope_rad: float) -> tuple[float, float]:
        """The turn along the ramp, and the torque."""
        return rise_m / math.tan(slope_rad) / self.radius_m, self._torque_n_m(
            self.pocket_m + rise_m, slope_rad
        )

    def flight_m(self, slip_rad_s: float, rise_m: float, slope_rad: float, mass_kg: float) -> float:
        """How far the balls fly from the ramp's top, while the springs bring the moving half back."""
        omega, along_m_s = math.sqrt(self.spring_n_m / mass_kg), slip_rad_s * self.radius_m
        landing_m = self.preload_m + self.pocket_m
        start_m, throw_m = landing_m + rise_m, along_m_s * math.tan(slope_rad) / omega
        phase = math.atan2(throw_m, start_m) + math.acos(landing_m / math.hypot(start_m, throw_m))
        return along_m_s * phase / omega

    def clearing_rad_s(self, rise_m: float, slope_rad: float, mass_kg: float) -> float:
        """The slip speed above which the flight is longer than a pocket."""
        from scipy.optimize import brentq

        return float(
            brentq(
                lambda w: self.flight_m(w, rise_m, slope_rad, mass_kg) - self.pocket_length_m,
                0,
                1e12,
            )
        )

    def _slope_rad(self, lift_m: float) -> float:
        return math.acos(
            min(1.0, (self.ball_radius_m - self.pocket_m + lift_m) / self.ball_radius_m)
        )

    def _leverage(self, slope_rad: float) -> float:
        steepness = slope_rad + self.friction_rad
        if steepness >= math.pi / 2:
            return 0.0
        return (
            1 / math.tan(max(steepness, 1e-12))
            - self.spline_friction * 2 * self.radius_m / self.shaft_m
        )

    def _torque_n_m(self, lift_m: float, slope_rad: float) -> float:
        return (
            self.radius_m * self.spring_n_m * (self.preload_m + lift_m) / self._leverage(slope_rad)
        )
