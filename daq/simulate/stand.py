"""A two-plane rotor on a soft-bearing balancing stand, which throws a weight."""

import cmath
import math
import threading

import numpy as np

from daq.block import Floats
from daq.simulate.devices import GRAVITY_M_S2

Pair = tuple[complex, complex]


def _at(size: float, angle_deg: float) -> complex:
    return cmath.rect(size, math.radians(angle_deg))


class Stand:
    """A rigid rotor on springs, run above their resonance.

    Unbalance is in g·mm, at an angle counted clockwise from the zero mark as seen from the left
    end. Which way the rotor turns decides in what order the sensors see those angles.
    """

    speed_rpm = 1488.0
    mass_kg, inertia_kg_m2, radius_mm = 40.0, 1.9, 100.0
    planes_m, bearings_m = (-0.22, 0.18), (-0.3, 0.3)
    bounce_hz, rock_hz, damping_ratio = 4.0, 6.0, 0.12
    # Where the sensors stand when the tachometer sees its mark.
    sensor_deg = 70.0
    sound: Pair = (_at(70, 40), _at(50, 200))
    after_throw: Pair = (_at(1000, 115), _at(350, 290))
    throw_s = 32.0
    noise_m_s2 = 0.02
    pause_s, run_up_s = 0.5, 1.5

    def __init__(self) -> None:
        self.clockwise = True
        self.weights: list[tuple[int, float, float]] = []
        self._mounted: Pair | None = None
        self.now_s, self._stopped_s, self._turns = 0.0, -math.inf, 0.0
        self._lock = threading.Lock()

    @property
    def hidden_g_mm(self) -> Pair:
        return self._mounted or (self.after_throw if self.now_s >= self.throw_s else self.sound)

    @property
    def throws_in_s(self) -> float:
        return 0.0 if self._mounted else max(0.0, self.throw_s - self.now_s)

    def unbalance_g_mm(self) -> Pair:
        left, right = (
            own + sum(_at(g * self.radius_mm, deg) for at, g, deg in self.weights if at == plane)
            for plane, own in enumerate(self.hidden_g_mm, 1)
        )
        return left, right

    def mount(self, clockwise: bool, chance: np.random.Generator) -> None:
        """Another rotor of the same type, with an unbalance that nobody knows."""
        left, right = (_at(chance.uniform(700, 1400), chance.uniform(0, 360)) for _ in range(2))
        with self._lock:
            self._mounted, self.clockwise = (left, right), clockwise
        self.set_weights([])

    def set_weights(self, weights: list[tuple[int, float, float]]) -> None:
        """Stop, change the weights (plane, grams, clockwise degrees) and run up again."""
        with self._lock:
            self.weights, self._stopped_s = weights, self.now_s

    def response_m_s2(self, unbalance_g_mm: Pair, speed_rpm: float) -> Pair:
        """At each bearing, as the peak and lead of its acceleration."""
        omega = speed_rpm * math.pi / 30
        # Turning clockwise, a spot further clockwise reaches the sensors earlier.
        seen = [one / _at(1, self.sensor_deg) for one in unbalance_g_mm]
        forces_n = [1e-6 * omega**2 * (one if self.clockwise else one.conjugate()) for one in seen]

        def freedom(natural_hz: float) -> complex:
            ratio = speed_rpm / 60 / natural_hz
            return -(ratio**2) / (1 - ratio**2 + 2j * self.damping_ratio * ratio)

        bounce = sum(forces_n) / self.mass_kg * freedom(self.bounce_hz)
        moment_n_m = sum(force * at for force, at in zip(forces_n, self.planes_m, strict=True))
        rock = moment_n_m / self.inertia_kg_m2 * freedom(self.rock_hz)
        return bounce + rock * self.bearings_m[0], bounce + rock * self.bearings_m[1]

    def signals(self, time_s: Floats, noise: np.random.Generator) -> Floats:
        """Left and right acceleration in m/s² with gravity, and the tachometer from 0 to 1."""
        with self._lock:
            self.now_s = float(time_s[0])
            since_s = time_s - self._stopped_s - self.pause_s
            speed_rpm = self.speed_rpm * np.clip(since_s / self.run_up_s, 0, 1)
            peaks = self.response_m_s2(self.unbalance_g_mm(), float(speed_rpm.mean()))
        turns = self._turns + np.cumsum(speed_rpm) / 60 * (time_s[1] - time_s[0])
        self._turns = float(turns[-1] % 1)
        rows = np.real(np.outer(peaks, np.exp(2j * np.pi * turns))) + GRAVITY_M_S2
        near = (turns + 0.5) % 1 - 0.5
        pulse = np.clip(0.5 + np.minimum(near, 0.1 - near) / 0.03, 0, 1)
        return np.vstack([rows + noise.normal(0, self.noise_m_s2, rows.shape), pulse])
