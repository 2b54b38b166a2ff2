"""Vibration points that are valid, but will not work well."""

from collections.abc import Iterator

from analysis.vibration.bands import band_for_speed, covers
from daq.device import LiveDevice
from services.core.config.loader import Site
from services.machines.vibration.config import VibrationTables, is_own_acceleration


def band_warnings(site: Site) -> Iterator[tuple[str, str]]:
    for name in site.config.machines:
        machine = site.machine(name, VibrationTables)
        for point_name, point in machine.vibration.items():
            wanted_hz = point.band_hz or machine.band_hz or band_for_speed(machine.rpm)
            channel, device = site.channel(point.channel), site.devices[point.channel.device]
            if is_own_acceleration(channel):
                continue  # it has no zone, and the higher its band the better
            low_hz, high_hz = channel.band_hz or wanted_hz
            rate_hz = device.sample_rate_hz if isinstance(device, LiveDevice) else None
            if channel.waveform and rate_hz:
                if channel.band_hz and high_hz > rate_hz / 2:
                    yield (
                        "aliasing",
                        (
                            f"machines.{name}.vibration.{point_name}: the sensor passes "
                            f"{high_hz:g} Hz but sends only {rate_hz:g} samples a second, so "
                            f"vibration above {rate_hz / 2:g} Hz reads as slower and larger; set "
                            "the sensor's low-pass filter below that, and state it in its settings"
                        ),
                    )
                high_hz = min(high_hz, rate_hz / 2)
            if not covers((low_hz, high_hz), wanted_hz):
                low_hz, high_hz = max(low_hz, wanted_hz[0]), min(high_hz, wanted_hz[1])
                covered = f"only {low_hz:g}–{high_hz:g} Hz" if low_hz < high_hz else "none"
                yield (
                    "band_limited",
                    (
                        f"machines.{name}.vibration.{point_name} covers {covered} of "
                        f"{wanted_hz[0]:g}–{wanted_hz[1]:g} Hz, so it is never called good; "
                        "use a faster sensor or sample_rate_hz, or accept its band with band_hz"
                    ),
                )
