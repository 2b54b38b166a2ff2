"""The envelope of a chosen band, in the unit of the samples, and the band that shows most."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from analysis.arrays import Floats
from analysis.vibration.bands import Band
from analysis.vibration.envelope import HARMONICS, RINGING_HZ
from analysis.vibration.line_names import USUAL_SLIP
from analysis.vibration.lines import LEAST_SAMPLES, line_spectrum
from analysis.vibration.spectrum import detrend


class Demodulator:
    def __init__(self, samples: Floats, sample_rate_hz: float) -> None:
        self._count, self._rate_hz = len(samples), sample_rate_hz
        # Once gravity is gone, single precision is enough, and twice as quick.
        self._lines = scipy.fft.rfft(detrend(samples.astype(np.float64)).astype(np.float32))

    def envelope(self, band_hz: Band, whiten: bool = False) -> tuple[Floats, float]:
        """The amplitude of the band's signal over time, and its sample rate.

        Whitening gives every line of the band the same size, which removes gear tones and leaves
        the timing of impacts. The band keeps its RMS.
        """
        bin_hz = self._rate_hz / self._count
        lines = self._lines[int(band_hz[0] / bin_hz) : int(band_hz[1] / bin_hz) + 1]
        if whiten:
            sizes = np.maximum(np.abs(lines), 1e-30)
            lines = lines / sizes * np.sqrt(np.mean(sizes**2))
        length = scipy.fft.next_fast_len(max(LEAST_SAMPLES, 3 * len(lines)))
        amplitude: Floats = np.abs(scipy.fft.ifft(lines, length)) * (2 * length / self._count)
        return amplitude, length * bin_hz

    def bands(self) -> list[Band]:
        """The range in which housings ring, whole, in halves and in quarters."""
        top_hz = min(0.45 * self._rate_hz, RINGING_HZ[1])
        edges = np.linspace(min(RINGING_HZ[0], top_hz / 4), top_hz, 5)
        hz = [float(f"{edge:.3g}") for edge in edges]
        return [(hz[at], hz[at + size]) for size in (4, 2, 1) for at in range(0, 4, size)]

    def clearest_band(self, fault_hz: Sequence[float]) -> Band:
        """Where a fault's harmonics stand highest above the floor; with none, the most impulsive."""

        def clearness(band_hz: Band) -> float:
            amplitude, rate_hz = self.envelope(band_hz)
            if not fault_hz:
                amplitude = amplitude.astype(np.float64)
                return float(np.mean(amplitude**4) / max(np.mean(amplitude**2) ** 2, 1e-60))
            spectrum = line_spectrum(amplitude, rate_hz, min(fault_hz) / 200)
            return max(_comb_over_floor(spectrum.rms, hz / spectrum.bin_hz) for hz in fault_hz)

        return max(self.bands(), key=clearness)


def _comb_over_floor(rms: Floats, fault_bins: float) -> float:
    product = 1.0
    for n in range(1, HARMONICS + 1):
        first, last = int(n * fault_bins * USUAL_SLIP[0]), int(n * fault_bins * USUAL_SLIP[1]) + 2
        if last > len(rms) / 1.5:  # beyond the band's own width
            return 0.0
        around = np.sort(rms[max(2, first - 30) : last + 30])
        floor = float(around[len(around) // 2])
        product *= float(rms[first:last].max()) / max(floor, 1e-30)
    return product
