"""The once-per-turn (1×) component, which is what unbalance excites."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.vibration.families import Family, find_family
from analysis.vibration.orders import velocity_rms_mm_s
from analysis.vibration.spectrum import Spectrum
from analysis.vibration.tachometer import Rotation


@dataclass(frozen=True)
class FirstOrder:
    """One value a channel.

    The phase is the angle that the shaft turns from the tachometer's edge to the next positive
    peak. It has a meaning only if the rotation came from a tachometer.
    """

    velocity_rms_mm_s: Floats
    acceleration_peak_m_s2: Floats
    acceleration_phase_lag_deg: Floats

    @property
    def velocity_phase_lag_deg(self) -> Floats:
        return (self.acceleration_phase_lag_deg + 90) % 360


def steady_rotation(frequency_hz: float, sample_count: int, sample_rate_hz: float) -> Rotation:
    """A shaft at constant speed, its angle counted from the first sample."""
    return Rotation(
        np.arange(sample_count, dtype=float) * (frequency_hz / sample_rate_hz), frequency_hz
    )


def first_order_of(line: NDArray[np.complex128], rotation: Rotation) -> FirstOrder:
    """From the Fourier coefficient at 1×, as `order_lines` gives it."""
    peak_m_s2 = np.abs(line)
    return FirstOrder(
        velocity_rms_mm_s=velocity_rms_mm_s(peak_m_s2, rotation.frequency_hz),
        acceleration_peak_m_s2=peak_m_s2,
        acceleration_phase_lag_deg=np.degrees(np.angle(line)) % 360,
    )


def shaft_family(spectrum: Spectrum, nominal_hz: float) -> Family | None:
    """The shaft's lines near `nominal_hz`, over all channels."""
    power = spectrum.power.reshape(-1, spectrum.power.shape[-1]).sum(axis=0)
    return find_family(power, spectrum.bin_hz, nominal_hz)


def refine_frequency_hz(spectrum: Spectrum, nominal_hz: float) -> float | None:
    """The shaft's true frequency, or None if no line near `nominal_hz` shows it."""
    family = shaft_family(spectrum, nominal_hz)
    return family.frequency_hz if family else None
