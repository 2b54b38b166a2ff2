"""A rotor on a soft-bearing balancing stand, which throws a weight."""

from dataclasses import dataclass

import numpy as np

from daq.block import Floats
from daq.simulate.devices import GRAVITY_M_S2


@dataclass(frozen=True)
class Stand:
    """Each bearing carries a mass that is free above resonance: it moves by unbalance / mass.

    Unbalance is (g·mm, degrees), the angle being the turn from the tachometer's rising edge
    until the heavy spot faces the sensor.
    """

    speed_rpm: float = 1488.0
    bearing_mass_kg: float = 20.0
    left: tuple[float, float] = (80.0, 40.0)
    right: tuple[float, float] = (60.0, 200.0)
    left_after_throw: tuple[float, float] = (1100.0, 115.0)
    throw_s: float = 32.0
    noise_m_s2: float = 0.01

    def unbalance_at(self, time_s: float) -> tuple[tuple[float, float], tuple[float, float]]:
        return self.left_after_throw if time_s >= self.throw_s else self.left, self.right

    def order1_rms_mm_s(self, unbalance_g_mm: float) -> float:
        travel_mm = unbalance_g_mm / (1e3 * self.bearing_mass_kg)
        return float(travel_mm * self.speed_rpm * np.pi / 30 / np.sqrt(2))

    def signals(self, time_s: Floats, noise: np.random.Generator) -> Floats:
        """Left and right acceleration in m/s² with gravity, and the tachometer from 0 to 1."""
        omega = self.speed_rpm * np.pi / 30
        rows = []
        for size_g_mm, angle_deg in self.unbalance_at(float(time_s[0])):
            force_n = 1e-6 * size_g_mm * omega**2 * np.cos(omega * time_s - np.radians(angle_deg))
            hiss = noise.normal(0, self.noise_m_s2, len(time_s))
            rows.append(force_n / self.bearing_mass_kg + GRAVITY_M_S2 + hiss)
        turns = (omega * time_s / (2 * np.pi) + 0.5) % 1 - 0.5
        pulse = np.clip(0.5 + np.minimum(turns, 0.1 - turns) / 0.03, 0, 1)
        return np.vstack([*rows, pulse])
