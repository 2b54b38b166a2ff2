"""A blast-hole rig whose bit wears and then locks."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class DrillRig:
    """Hours of wear pass in half a minute. Times are seconds from the start."""

    weight_n: float = 250e3
    speed_rpm: float = 120.0
    torque_n_m: float = 3200.0
    locked_torque_n_m: float = 4800.0
    sharp_rop_m_h: float = 60.0
    worn_rop_m_h: float = 24.0
    head_mm_s: float = 2.2
    locked_head_mm_s: float = 9.5
    attenuation: float = 3.0
    start_depth_m: float = 7.8
    rod_change_s: tuple[float, float] = (9.0, 12.0)
    wear_s: tuple[float, float] = (16.0, 44.0)
    lock_s: float = 50.0

    def changing_rods(self, time_s: float) -> bool:
        return self.rod_change_s[0] <= time_s < self.rod_change_s[1]

    def weight_at_n(self, time_s: float) -> float:
        return 0.0 if self.changing_rods(time_s) else self.weight_n * self._ripple(time_s, 0.02)

    def speed_at_rpm(self, time_s: float) -> float:
        return 0.0 if self.changing_rods(time_s) else self.speed_rpm

    def torque_at_n_m(self, time_s: float) -> float:
        if self.changing_rods(time_s):
            return 0.0
        if time_s >= self.lock_s:
            return self.locked_torque_n_m * self._ripple(time_s, 0.15)
        return self.torque_n_m * self._ripple(time_s, 0.03)

    def head_at_mm_s(self, time_s: float) -> float:
        """RMS velocity of the rotary head."""
        if self.changing_rods(time_s):
            return 0.1
        return self.locked_head_mm_s if time_s >= self.lock_s else self.head_mm_s

    def depth_at_m(self, time_s: float) -> float:
        pause, wear = self.rod_change_s, self.wear_s
        until_s = min(time_s, self.lock_s)
        knots_s = np.minimum([0, *wear, until_s], until_s)
        rop_m_h = np.interp(knots_s, wear, [self.sharp_rop_m_h, self.worn_rop_m_h])
        paused_s = np.clip(until_s, *pause) - pause[0]
        drilled = np.trapezoid(rop_m_h, knots_s) - self.sharp_rop_m_h * paused_s
        return self.start_depth_m + float(drilled) / 3600

    def _ripple(self, time_s: float, share: float) -> float:
        return 1 + share * float(np.sin(2 * np.pi * self.speed_rpm / 60 * time_s))
