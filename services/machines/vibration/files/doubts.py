"""Signs that a file's figures, though rightly computed, are not the ones that the user is after."""

from collections.abc import Iterator

import numpy as np

from analysis.vibration.bands import LEAST_CYCLES, SLOW_BAND_HZ
from analysis.vibration.orders import strongest_line
from analysis.vibration.spectrum import power_spectrum
from services.machines.vibration.assess import as_acceleration
from services.machines.vibration.files.sweep import Machine, Sweep

# Even a bearing that is falling apart stays well below this.
_MOST_CREST_FACTOR = 40.0
_LEAST_LINE_MM_S = 1.0
_LEAST_FILLED = 0.8


def doubts(sweep: Sweep, machine: Machine) -> Iterator[str]:
    for row, name in enumerate(sweep.group.channels):
        if sweep.in_scraps(row):
            yield f"{name} has too many gaps: no unbroken stretch is long enough to measure."
        elif (crest := sweep.totals[row].levels()["crest_factor"]) > _MOST_CREST_FACTOR:
            yield (
                f"One peak of {name} is {crest:.0f} times its RMS. If that is a knock or a bad "
                "sample, the levels are too high; look at the waveform with --report."
            )
        if 0 < (share := sweep.filled_share(row)) < _LEAST_FILLED:
            yield (
                f"{name} has a value in only {100 * share:.2g} % of the rows, and its levels say "
                "nothing of the rest. Check the sensor and its cable."
            )
    if sweep.wanted_hz and (rate_hz := sweep.sample_rate_hz) and rate_hz <= 2 * sweep.wanted_hz[0]:
        yield (
            f"{rate_hz:.5g} samples a second show nothing above {rate_hz / 2:.5g} Hz, and the band "
            f"begins at {sweep.wanted_hz[0]:g} Hz. Record faster, or let the band begin lower."
        )
    yield from _about_speed(sweep, machine)
    yield from _below_the_band(sweep, machine)


def _about_speed(sweep: Sweep, machine: Machine) -> Iterator[str]:
    first = sweep.totals[0].first_order()
    if machine.rpm and first["speed_source"] == "nominal":
        yield (
            f"No line stands within 8 % of {machine.rpm:g} rpm, so 1× and the orders rest on "
            "that stated speed. Check --rpm."
        )
    elif machine.rpm and abs(first["speed_rpm"] / machine.rpm - 1) > 0.2:
        yield (
            f"The tachometer gives {first['speed_rpm']:.0f} rpm, not {machine.rpm:g}, and 1× and "
            "the diagnosis follow it. Check that it gives one pulse per revolution."
        )


def _below_the_band(sweep: Sweep, machine: Machine) -> Iterator[str]:
    if not (sweep.loudest and sweep.wanted_hz):
        return
    window, low_hz = sweep.loudest[1], sweep.wanted_hz[0]
    names = list(sweep.group.channels)
    channels = list(sweep.group.channels.values())
    samples = as_acceleration(window.samples[: len(names)], channels, window.sample_rate_hz)
    spectrum = power_spectrum(samples, window.sample_rate_hz, 4 * low_hz)
    first = int(max(LEAST_CYCLES, SLOW_BAND_HZ[0] / spectrum.bin_hz))
    bins = np.arange(first, min(int(0.9 * low_hz / spectrum.bin_hz), spectrum.power.shape[-1]))
    if len(bins) < 3:
        return
    remedy = "For a slow machine give --rpm, or --band 2,1000."
    if machine.band_hz:
        remedy = "If that is the machine's own, let the band begin lower."
    elif machine.rpm or sweep.group.tachometer or sweep.group.speed:
        remedy = "If that is the machine's own, give --band 2,1000."
    for name, totals, level_mm_s, at in zip(
        names, sweep.totals, *strongest_line(spectrum, bins), strict=True
    ):
        if level_mm_s > max(_LEAST_LINE_MM_S, 2 * totals.levels()["velocity_rms_mm_s"]):
            yield (
                f"{name} has {level_mm_s:.2g} mm/s at {at * spectrum.bin_hz:.1f} Hz, below the band "
                f"and so not counted. {remedy}"
            )
