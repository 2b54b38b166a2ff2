"""The views of many spectra: a waterfall, the trend of a band, and a run-up."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np

from analysis.vibration.line_names import marks_for
from analysis.vibration.lines import (
    LEAST_SAMPLES,
    highest_in_columns,
    integrated,
    line_spectrum,
    with_true_tops,
)
from analysis.vibration.resonance import (
    Speeds,
    describe_holes,
    find_critical_speeds,
    holes_rpm,
    is_in_hole,
)
from analysis.vibration.tachometer import Edge, pulse_times_s
from daq.block import Floats
from daq.errors import InputError
from services.machines.vibration.workbench.address import Address
from services.machines.vibration.workbench.records import Broken, Record, Trace, trace_of
from services.machines.vibration.workbench.spectra import (
    chosen_quantity,
    chosen_resolution_hz,
    chosen_top_hz,
    lowest_hz,
)
from services.machines.vibration.workbench.units import INTEGRATIONS, frequency_unit, line_unit

MOST_ROWS, _COLUMNS = 200, 1000
# More would only slow a waterfall: its rows are too small to show the difference.
_MOST_AVERAGES = 4
Item = TypeVar("Item")
Row = tuple[Trace, Mapping[str, Any]]


def spread(items: Sequence[Item], most: int = MOST_ROWS) -> list[Item]:
    """At most so many, evenly taken, with the first and the last."""
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(most, len(items)))]


def slices(record: Record, name: str, address: Address) -> Iterator[Row]:
    """One record in short stretches, each with its own speed."""
    rate_hz, from_s = record.sample_rate_hz, address.from_s or 0.0
    to_s = min(address.to_s or np.inf, record.count / rate_hz)
    length_s = 1 / address.resolution_hz if address.resolution_hz else min(1.0, (to_s - from_s) / 8)
    length_s = min(max(length_s, 2 * LEAST_SAMPLES / rate_hz), to_s - from_s, 2**17 / rate_hz)
    if length_s <= 0:
        return
    count = min(MOST_ROWS, 1 + int(4 * (to_s - from_s - length_s) / length_s))
    # Fitting the shaft's angle to each stretch would take most of the time, and is not needed.
    unpulsed = replace(record, tachometer=None)
    for start_s in np.linspace(from_s, to_s - length_s, count).tolist():
        stretch = {"from_s": start_s, "to_s": start_s + length_s}
        try:
            trace = trace_of(unpulsed, name, address.model_copy(update=stretch))
        except Broken:
            continue
        if record.tachometer is not None and not address.rpm:
            level = record.tachometer[trace.first : trace.first + len(trace.samples)]
            trace = replace(trace, speed_rpm=_mean_rpm(level, rate_hz, record.edge))
        yield trace, stretch


def _mean_rpm(level: Floats, sample_rate_hz: float, edge: Edge) -> float | None:
    """None unless most of the pulses come evenly, as noise on an idle input does not."""
    if not np.isfinite(level).all():
        return None
    periods_s = np.diff(pulse_times_s(level, sample_rate_hz, edge))
    if len(periods_s) < 2:
        return None
    even = periods_s[np.abs(periods_s / np.median(periods_s) - 1) < 0.2]
    if len(even) < 0.8 * len(periods_s):
        return None
    return 60 / float(np.mean(even))


def waterfall_view(rows: Iterable[Row], address: Address) -> dict[str, Any]:
    """The first row sets the range. Rows with no speed are left out where one is needed."""
    needs_speed = address.axis == "orders" or address.by == "speed"
    spectra, labels, first = [], [], None
    cautions: Counter[str] = Counter()
    for trace, about in rows:
        if needs_speed and not trace.speed_rpm:
            continue
        if first is None:
            first, quantity = trace, chosen_quantity(trace, address)
            top_hz, unit = chosen_top_hz(trace, address), line_unit(quantity, address)
            resolution_hz = chosen_resolution_hz(trace, address, top_hz)
        averages = address.averages or _MOST_AVERAGES
        lines = line_spectrum(trace.samples, trace.sample_rate_hz, resolution_hz, averages)
        integrations = INTEGRATIONS[quantity] - trace.integrations
        bins = lines.bins_in((lowest_hz(trace, integrations), top_hz))
        if len(bins) < 4:
            continue
        axis, bin_hz = frequency_unit(address, trace.speed_rpm), lines.bin_hz
        frequency_hz, rms = with_true_tops(lines.up_to(top_hz + bin_hz))
        levels = unit.factor * integrated(rms[bins], frequency_hz[bins], integrations)
        spectra.append((frequency_hz[bins] * axis.factor, levels, axis.factor))
        labels.append({**about, "speed_rpm": trace.speed_rpm})
        cautions.update(trace.cautions)
    if first is None or not spectra:
        speed = " with a known speed" if needs_speed else ""
        raise InputError(f"there is no spectrum{speed} here; choose other dates or settings")
    edges = np.linspace(0, top_hz * min(factor for _, _, factor in spectra), _COLUMNS + 1)
    order = list(range(len(labels)))
    if address.by == "speed":
        order.sort(key=lambda at: labels[at]["speed_rpm"])
    speeds = [label["speed_rpm"] or 0 for label in labels]
    shaft_hz = float(np.median(speeds)) / 60
    # In hertz, a mark is true of every row only if the speed holds.
    holds = address.axis == "orders" or min(speeds) > 0.98 * max(speeds)
    per_order = shaft_hz * frequency_unit(address, 60 * shaft_hz).factor
    marks = marks_for(first.parts, shaft_hz) if holds else []
    return {
        "x": (edges[:-1] + edges[1:]) / 2,
        "levels": _short(np.array([highest_in_columns(*spectra[at][:2], edges) for at in order])),
        "rows": [labels[at] for at in order],
        "x_unit": axis.symbol,
        "y_title": unit.title,
        "y_unit": unit.symbol,
        "quantity": quantity,
        "top_hz": top_hz,
        "resolution_hz": bin_hz,
        "sample_rate_hz": first.sample_rate_hz,
        "cautions": [f"In {n} of {len(labels)} spectra: {text}" for text, n in cautions.items()],
        "marks": [asdict(mark) | {"x": mark.order * per_order} for mark in marks],
    }


def _short(levels: Floats) -> Floats:
    """To four figures, which leaves a browser a third less text to read."""
    scale = 10 ** (3 - np.floor(np.log10(np.maximum(levels, 1e-20))))
    return np.asarray(np.rint(levels * scale) / scale, np.float32)


def band_trend(rows: Iterable[Row], address: Address) -> dict[str, Any]:
    """The RMS in a band, of each snapshot that covers all of it."""
    band_hz, quantity = address.band_hz, address.quantity or "velocity"
    if band_hz is None:
        raise InputError("band: give the band to follow, such as 100,300")
    unit, times, levels, doubtful = line_unit(quantity, address), [], [], []
    for trace, about in rows:
        lines = line_spectrum(trace.samples, trace.sample_rate_hz, 0.5, _MOST_AVERAGES)
        if band_hz[1] <= 1.001 * trace.sample_rate_hz / 2 and len(lines.bins_in(band_hz)):
            times.append(about["time"])
            doubtful.append(bool(trace.cautions))
            integrations = INTEGRATIONS[quantity] - trace.integrations
            levels.append(unit.factor * lines.overall(band_hz, integrations))
    return {"time": times, "level": levels, "doubtful": doubtful, "unit": unit.symbol}


def runup_view(curve: Mapping[str, Any], swept_rpm: Speeds, address: Address) -> dict[str, Any]:
    """From 1× velocity and its phase lag by rising speed, as `rigpulse runup` gives them."""
    speed_rpm, velocity_mm_s, lag_deg = (
        np.array(curve[key], float) for key in ("speed_rpm", "order1_rms_mm_s", "phase_lag_deg")
    )
    if len(speed_rpm) < 2:
        raise InputError("this channel has no usable signal in the run-up; choose another")
    quantity = address.quantity or "velocity"
    unit, integrations = line_unit(quantity, address), INTEGRATIONS[quantity] - 1
    level = unit.factor * integrated(velocity_mm_s / 1e3, speed_rpm / 60, integrations)
    # Each integration makes the peak come a quarter of a turn later.
    unwrapped = np.unwrap(lag_deg + 90 * integrations, period=360)
    unwrapped -= 360 * np.floor(np.median(unwrapped) / 360)
    holes, critical_speeds = holes_rpm(speed_rpm, swept_rpm), []
    for found in find_critical_speeds(speed_rpm, velocity_mm_s, lag_deg):
        is_cut = is_in_hole(found.speed_rpm, holes)
        damping_ratio = None if is_cut else found.damping_ratio
        critical_speeds.append(
            {
                "speed_rpm": found.speed_rpm,
                "level": None if is_cut else float(np.interp(found.speed_rpm, speed_rpm, level)),
                "phase_lag_deg": float(np.interp(found.speed_rpm, speed_rpm, unwrapped)),
                "damping_ratio": damping_ratio,
                "amplification": damping_ratio and 1 / (2 * damping_ratio),
            }
        )
    return {
        "quantity": quantity,
        "y_title": f"1× {quantity}",
        "y_unit": unit.symbol,
        "x": speed_rpm,
        "y": level,
        "phase_lag_deg": unwrapped,
        "critical_speeds": critical_speeds,
        "cautions": [f"This channel {describe_holes(holes)}"] if holes else [],
    }
