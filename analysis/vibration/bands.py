"""Which frequency band a machine is judged in, and how much of it a record covers."""

import math

Band = tuple[float, float]

STANDARD_BAND_HZ: Band = (10.0, 1000.0)
SLOW_BAND_HZ: Band = (2.0, 1000.0)
SLOW_BELOW_RPM = 600.0

# With fewer cycles of the lowest frequency, offset and drift leak into the band.
LEAST_CYCLES = 4.0


def band_for_speed(speed_rpm: float | None) -> Band:
    """The ISO 10816 band: 10–1000 Hz, and 2–1000 Hz below 600 rpm."""
    slow = speed_rpm is not None and speed_rpm < SLOW_BELOW_RPM
    return SLOW_BAND_HZ if slow else STANDARD_BAND_HZ


def covered_band(
    wanted_hz: Band, sample_rate_hz: float, sample_count: int, bandwidth_hz: float = math.inf
) -> Band | None:
    """The part of `wanted_hz` that a record can show, or None if there is none.

    The top is cut by half the sample rate and by the sensor's bandwidth, the bottom by the
    length of the record.
    """
    if sample_count < 2 * LEAST_CYCLES:
        return None
    low_hz = max(wanted_hz[0], LEAST_CYCLES * sample_rate_hz / sample_count)
    high_hz = min(wanted_hz[1], sample_rate_hz / 2, bandwidth_hz)
    return (low_hz, high_hz) if low_hz < high_hz else None


def covers(band_hz: Band, wanted_hz: Band) -> bool:
    """Whether `band_hz` spans `wanted_hz`, forgiving the 0.5 % by which clocks differ."""
    return band_hz[0] <= wanted_hz[0] * 1.005 and band_hz[1] >= wanted_hz[1] * 0.995
