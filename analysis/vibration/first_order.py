"""The once-per-turn (1×) component, which is what unbalance excites."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.vibration.orders import order_lines, velocity_rms_mm_s
from analysis.vibration.spectrum import Spectrum
from analysis.vibration.tachometer import Rotation

# An induction motor runs up to about 5 % below its nominal speed.
SPEED_SEARCH = 0.05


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
    return Rotation(np.arange(sample_count) * (frequency_hz / sample_rate_hz), frequency_hz)


def first_order(detrended_m_s2: Floats, rotation: Rotation) -> FirstOrder:
    """The Hann-weighted Fourier coefficient against the shaft's angle."""
    line = order_lines(detrended_m_s2, rotation, [1])[..., 0]
    peak_m_s2 = np.abs(line)
    return FirstOrder(
        velocity_rms_mm_s=velocity_rms_mm_s(peak_m_s2, rotation.frequency_hz),
        acceleration_peak_m_s2=peak_m_s2,
        acceleration_phase_lag_deg=np.degrees(np.angle(line)) % 360,
    )


def refine_frequency_hz(spectrum: Spectrum, nominal_hz: float) -> float | None:
    """The strongest line within 5 % of `nominal_hz` over all channels, or None if there is none."""
    power = spectrum.power.reshape(-1, spectrum.power.shape[-1]).sum(axis=0)
    centre = nominal_hz / spectrum.bin_hz
    reach = max(SPEED_SEARCH * centre, 0.5)
    near = np.arange(max(round(centre - reach), 2), min(round(centre + reach) + 1, len(power) - 1))
    peaks = near[(power[near] > power[near - 1]) & (power[near] >= power[near + 1])]
    if not len(peaks):
        return None
    peak = int(peaks[np.argmax(power[peaks])])
    floor = np.median(power[max(peak - 15, 2) : peak + 16])
    if not power[peak] > 10 * floor:
        return None
    below, top, above = np.sqrt(power[peak - 1 : peak + 2])
    position = peak + 2 * (above - below) / (below + 2 * top + above)  # exact for Hann
    return float(position * spectrum.bin_hz) if abs(position - centre) <= reach else None
