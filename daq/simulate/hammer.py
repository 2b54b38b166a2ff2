"""A forging hammer on springs, whose isolation packs solid with scale."""

from dataclasses import dataclass

import numpy as np

from daq.block import Floats


@dataclass(frozen=True)
class Hammer:
    """Anvil and foundation as two masses, in the steady state of regular blows."""

    sample_rate_hz: int = 2560
    blow_interval_s: float = 0.8
    blow_s: float = 0.0125
    blow_n_s: float = 80e3
    anvil_kg: float = 200e3
    foundation_kg: float = 1340e3
    pad_n_m: float = 1.0e8
    packed_pad_n_m: float = 9.0e8
    pad_n_s_m: float = 2.2e6
    soil_n_m: float = 3.75e9
    soil_n_s_m: float = 5.0e7
    packing_s: tuple[float, float] = (24.0, 40.0)

    @property
    def peak_force_n(self) -> float:
        return 2 * self.blow_n_s / self.blow_s

    def pad_at_n_m(self, time_s: float) -> float:
        return float(np.interp(time_s, self.packing_s, [self.pad_n_m, self.packed_pad_n_m]))

    def cycle(self, pad_n_m: float) -> Floats:
        """From one blow to the next: anvil and foundation acceleration in m/s², and force in N."""
        force_n, omega, travel_m = self._harmonics(pad_n_m)
        lines = np.pad(-(omega**2) * travel_m, ((0, 0), (1, 0)))
        return np.vstack([np.fft.irfft(lines, len(force_n)), force_n])

    def foundation_rms_mm_s(self, pad_n_m: float, low_hz: float, high_hz: float) -> float:
        """From the Fourier series of the motion, with no window and no integration."""
        force_n, omega, travel_m = self._harmonics(pad_n_m)
        peaks_m_s = 2 * omega * np.abs(travel_m[1]) / len(force_n)
        inside = (omega >= 2 * np.pi * low_hz) & (omega <= 2 * np.pi * high_hz)
        return 1e3 * float(np.sqrt(np.sum(peaks_m_s[inside] ** 2) / 2))

    def _harmonics(self, pad_n_m: float) -> tuple[Floats, Floats, np.ndarray]:
        time_s = np.arange(round(self.blow_interval_s * self.sample_rate_hz)) / self.sample_rate_hz
        force_n = (
            self.peak_force_n * np.sin(np.pi * time_s / self.blow_s) ** 2 * (time_s < self.blow_s)
        )
        force = np.fft.rfft(force_n)[1:]
        omega = 2 * np.pi * np.arange(1, len(force) + 1) / self.blow_interval_s
        pad = pad_n_m + 1j * omega * self.pad_n_s_m
        anvil = pad - self.anvil_kg * omega**2
        ground = pad + self.soil_n_m + 1j * omega * self.soil_n_s_m - self.foundation_kg * omega**2
        return force_n, omega, np.stack([ground, pad]) * force / (anvil * ground - pad**2)
