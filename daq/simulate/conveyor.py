"""A conveyor drive that jams every few seconds, behind a ball clutch that wears."""

from dataclasses import dataclass

import numpy as np

from daq.block import Floats


@dataclass(frozen=True)
class Conveyor:
    sample_rate_hz: int = 640
    speed_rpm: float = 150.0
    working_n_m: float = 220.0
    release_n_m: float = 500.0
    worn_release_n_m: float = 370.0
    wear_s: tuple[float, float] = (24.0, 40.0)
    balls: int = 6
    jam_every_s: float = 8.0
    jam_at_s: float = 3.0
    rise_s: float = 0.5
    slip_s: float = 1.6

    def signals(self, time_s: Floats, noise: np.random.Generator) -> Floats:
        """Torque in N·m, and the speed of both halves in rpm."""
        since_s = (time_s - self.jam_at_s) % self.jam_every_s
        release_n_m = np.interp(
            time_s - since_s, self.wear_s, [self.release_n_m, self.worn_release_n_m]
        )
        slipping = (since_s >= self.rise_s) & (since_s < self.rise_s + self.slip_s)
        rising = self.working_n_m + (release_n_m - self.working_n_m) * since_s / self.rise_s
        pockets = (since_s - self.rise_s) * self.balls * self.speed_rpm / 60
        hammering = release_n_m * (0.08 + 0.5 * np.sin(np.pi * pockets) ** 6)
        working = self.working_n_m * (1 + 0.04 * np.sin(2 * np.pi * time_s * self.speed_rpm / 60))
        torque_n_m = np.where(slipping, hammering, np.where(since_s < self.rise_s, rising, working))
        input_rpm = np.full(len(time_s), self.speed_rpm)
        return np.vstack(
            [torque_n_m + noise.normal(0, 0.5, len(time_s)), input_rpm, input_rpm * ~slipping]
        )
