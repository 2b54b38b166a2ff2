"""The spectrum and the envelope spectrum of a trace, in the units that were asked for."""

from dataclasses import asdict
from typing import Any

import numpy as np

from analysis.vibration.bands import SLOW_BELOW_RPM, Band, band_for_speed
from analysis.vibration.demodulation import Demodulator
from analysis.vibration.line_names import marks_for, name_lines
from analysis.vibration.lines import Lines, find_lines, integrated, line_spectrum
from analysis.vibration.parts import named_orders
from daq.errors import InputError
from services.machines.vibration.workbench.address import Address, Quantity
from services.machines.vibration.workbench.records import Trace
from services.machines.vibration.workbench.units import (
    INTEGRATIONS,
    QUANTITIES,
    Unit,
    frequency_unit,
    line_unit,
)

MOST_LINES = 102_400
_MOST_PEAKS = 1500
# A peak is listed, and not only found by the cursor, from this many times the floor around it.
_LISTED_FROM, _MOST_LISTED = 4.0, 30
# Integration makes a sensor's slow noise into a ski slope that would dwarf every line.
_INTEGRATED_FROM_HZ = 2.0


def chosen_quantity(trace: Trace, address: Address) -> Quantity:
    """A proximity probe is read as displacement, and all else as velocity."""
    return address.quantity or QUANTITIES[max(1, trace.integrations)]


def chosen_top_hz(trace: Trace, address: Address) -> float:
    """Velocity and displacement are of interest to 1000 Hz, or to the last mark."""
    usual_hz = np.inf
    if chosen_quantity(trace, address) != "acceleration":
        shaft_hz = trace.shaft_hz
        orders = [10, *(3.25 * teeth for teeth in trace.parts.gear_teeth)]
        usual_hz = max(1000.0, 1000 * np.ceil(max(orders) * shaft_hz / 1000))
    return float(min(address.top_hz or usual_hz, trace.sample_rate_hz / 2))


def chosen_resolution_hz(trace: Trace, address: Address, top_hz: float) -> float:
    slow = trace.speed_rpm is not None and trace.speed_rpm < SLOW_BELOW_RPM
    return max(address.resolution_hz or (0.125 if slow else 0.5), top_hz / MOST_LINES)


def lowest_hz(trace: Trace, integrations: int) -> float:
    if integrations <= 0:
        return 0.0
    return min(_INTEGRATED_FROM_HZ, (trace.speed_rpm or np.inf) / 60 / 3)


def spectrum_view(trace: Trace, address: Address) -> dict[str, Any]:
    quantity, top_hz = chosen_quantity(trace, address), chosen_top_hz(trace, address)
    resolution_hz = chosen_resolution_hz(trace, address, top_hz)
    lines = line_spectrum(trace.samples, trace.sample_rate_hz, resolution_hz, address.averages)
    integrations, unit = INTEGRATIONS[quantity] - trace.integrations, line_unit(quantity, address)
    shown_hz = (lowest_hz(trace, integrations), top_hz)
    low_hz = band_for_speed(trace.speed_rpm)[0] if integrations > 0 else 0.0
    band_hz = (max(low_hz, 2 * lines.bin_hz), top_hz)
    return _view(trace, address, lines, integrations, unit, shown_hz, band_hz) | {
        "quantity": quantity
    }


def envelope_view(trace: Trace, address: Address) -> dict[str, Any]:
    shaft_hz, half_hz = trace.shaft_hz, trace.sample_rate_hz / 2
    faults_hz = [
        part.order * shaft_hz
        for part in named_orders(trace.parts, shaft_hz)
        if shaft_hz and part.in_envelope and part.order > 1
    ]
    demodulator = Demodulator(trace.samples, trace.sample_rate_hz)
    band_hz = address.band_hz or demodulator.clearest_band(faults_hz)
    band_hz = (max(0.0, band_hz[0]), min(band_hz[1], half_hz))
    if (band_hz[1] - band_hz[0]) * trace.duration_s < 16:
        raise InputError(f"band: give a wider one, below half the sample rate ({half_hz:g} Hz)")
    # No modulation that is faster than the band is wide can pass through it.
    usual_hz = 4.2 * max(faults_hz) if faults_hz else 25 * shaft_hz or 1000.0
    top_hz = min(address.top_hz or float(f"{usual_hz:.2g}"), band_hz[1] - band_hz[0])
    amplitude, rate_hz = demodulator.envelope(band_hz, address.whiten)
    resolution_hz = chosen_resolution_hz(trace, address, top_hz)
    lines = line_spectrum(amplitude, rate_hz, resolution_hz, address.averages)
    unit = line_unit(QUANTITIES[trace.integrations], address)
    unit = Unit("Envelope amplitude", unit.symbol, unit.factor)
    shown_hz = (2 * lines.bin_hz, top_hz)
    return _view(trace, address, lines, 0, unit, shown_hz, shown_hz) | {
        "band_hz": band_hz,
        "bands_hz": demodulator.bands(),
    }


def _view(
    trace: Trace,
    address: Address,
    lines: Lines,
    integrations: int,
    unit: Unit,
    shown_hz: Band,
    overall_hz: Band,
) -> dict[str, Any]:
    axis, bins = frequency_unit(address, trace.speed_rpm), lines.bins_in(shown_hz)
    if len(bins) < 4:
        raise InputError("so few lines show nothing; choose a finer resolution or a wider range")
    frequency_hz, shaft_hz = bins * lines.bin_hz, trace.shaft_hz
    marks = marks_for(trace.parts, shaft_hz) if shaft_hz else []
    overall = None
    if len(lines.bins_in(overall_hz)):
        level = unit.factor * lines.overall(overall_hz, integrations)
        overall = {"level": level, "band_hz": overall_hz}
    return trace.facts() | {
        "x_unit": axis.symbol,
        "x_per_hz": axis.factor,
        "y_title": unit.title,
        "y_unit": unit.symbol,
        "x": frequency_hz * axis.factor,
        "y": np.float32(unit.factor * integrated(lines.rms[bins], frequency_hz, integrations)),
        "top_hz": shown_hz[1],
        "resolution_hz": lines.bin_hz,
        "averages": lines.averages,
        "overall": overall,
        "peaks": _peaks(trace, lines, integrations, shown_hz, axis, unit),
        "marks": [asdict(mark) | {"x": mark.order * shaft_hz * axis.factor} for mark in marks],
    }


def _peaks(
    trace: Trace, lines: Lines, integrations: int, shown_hz: Band, axis: Unit, unit: Unit
) -> list[dict[str, Any]]:
    """Highest first."""
    found = find_lines(lines.up_to(shown_hz[1] + 25 * lines.bin_hz))
    levels = unit.factor * integrated(found.rms, found.frequency_hz, integrations)
    inside = np.flatnonzero(
        (found.frequency_hz >= shown_hz[0]) & (found.frequency_hz <= shown_hz[1])
    )
    kept = inside[np.argsort(-levels[inside])][:_MOST_PEAKS]
    frequency_hz, levels, shaft_hz = found.frequency_hz[kept], levels[kept], trace.shaft_hz
    # What is a thousandth of the highest line, or barely out of the noise, earns no name.
    clear = (found.prominence[kept] >= _LISTED_FROM) & (levels >= 1e-3 * levels.max(initial=0))
    names = np.full(len(kept), "", object)
    if shaft_hz:
        names[clear] = name_lines(
            frequency_hz[clear], levels[clear], lines.bin_hz, shaft_hz, trace.parts
        )
    listed = clear & (np.cumsum(clear) <= _MOST_LISTED)
    return [
        {
            "x": hz * axis.factor,
            "y": level,
            "frequency_hz": hz,
            "order": hz / shaft_hz if shaft_hz else None,
            "name": name,
            "listed": is_listed,
        }
        for hz, level, name, is_listed in zip(
            frequency_hz.tolist(), levels.tolist(), names, listed.tolist(), strict=True
        )
    ]
