"""The vibration report, of files or of a machine, and the plot of `runup`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from daq.quality import Quality
from services.core.reports.figures import DANGER, mark
from services.core.reports.page import render
from services.core.results.documents import plain
from services.machines.vibration.files.sweep import SweptFile
from services.machines.vibration.report_plots import channel_plots
from services.machines.vibration.report_words import for_readers
from services.machines.vibration.workbench.address import Address
from services.machines.vibration.workbench.records import Broken, Record, Signal, Trace, trace_of

_TEMPLATE = Path(__file__).with_name("templates") / "vibration.html"
_MOST_DRAWN = 12

Traces = Mapping[str, Trace]


def section(
    swept: SweptFile, document: dict[str, Any], baseline: SweptFile | None = None
) -> dict[str, Any]:
    """Of one file, from the document of `analyze`."""
    before, traces = {}, {}
    if baseline:
        # Channels are paired by name or, failing that, in order.
        by_name = set(swept.names) <= set(baseline.names)
        names = dict(zip(baseline.names, baseline.names if by_name else swept.names, strict=False))
        traces = {names[own]: trace for own, trace in _traces(baseline).items() if own in names}
        before = {
            names[own]: plain(totals.levels() | totals.first_order())
            for sweep in baseline.sweeps
            for own, totals in zip(sweep.group.channels, sweep.totals, strict=True)
            if own in names
        }
    facts = {"File": swept.path.name, "Baseline": baseline.path.name if baseline else None}
    notes = [
        *document["notes"],
        *(
            f"{one['name']} was read as {one['taken_for']} in {one['unit']}"
            + (f", at {one['scale']:g} a stored value." if one["scale"] not in (None, 1) else ".")
            for one in document["columns"]
            if one["used"] and one["unit"] and one["name"] in swept.names
        ),
        "Levels are means over all that was measured; the plots show its loudest part.",
    ]
    return drawn_section(document | {"notes": notes}, facts, _traces(swept), before, traces)


def drawn_section(
    document: Mapping[str, Any],
    facts: Mapping[str, str | None],
    traces: Traces,
    baseline_levels: Mapping[str, Mapping[str, Any]],
    baseline_traces: Traces,
) -> dict[str, Any]:
    """`document` has the `channels`, `findings`, `notes`, `group` and `group_reason` of `analyze`."""
    channels = sorted(
        document["channels"],
        key=lambda channel: (channel["zone"] or "", channel["velocity_rms_mm_s"] or 0),
        reverse=True,
    )
    worst = channels[0]
    # Channels in doubt have no zone, and so cannot be vouched for by the others.
    judged = worst["zone"] and (all(c["zone"] for c in channels) or worst["zone"] in "CD")
    drawn = [channel["name"] for channel in channels if channel["name"] in traces]
    notes = [note for note in map(for_readers, document["notes"]) if note]
    bands = {
        f["channel"]: band for f in document["findings"] if (band := f.get("envelope_band_hz"))
    }
    if len(drawn) > _MOST_DRAWN:
        notes.append(f"Only the {_MOST_DRAWN} worst channels are drawn.")
    return {
        "facts": {name: value for name, value in facts.items() if value},
        "group": document["group"],
        "group_reason": document["group_reason"],
        "worst": worst if judged else None,
        "channels": channels,
        "before": baseline_levels,
        "findings": [
            one
            | {
                "evidence": for_readers(one["evidence"]),
                "advice": for_readers(one["advice"]),
            }
            for one in document["findings"]
        ],
        "faults": {
            c["quality"]: Quality(c["quality"]).meaning for c in channels if c["quality"] != "good"
        },
        "notes": notes,
        "plots": {
            name: channel_plots(traces[name], baseline_traces.get(name), bands.get(name))
            for name in drawn[:_MOST_DRAWN]
        },
    }


def report(
    sections: Sequence[dict[str, Any]], machine: str = "", author: str = "", remarks: str = ""
) -> str:
    return render(_TEMPLATE, sections=sections, machine=machine, author=author, remarks=remarks)


def _traces(swept: SweptFile) -> dict[str, Trace]:
    """Of each channel's window with the highest level."""
    traces = {}
    for sweep in swept.sweeps:
        if not sweep.loudest:
            continue
        _, window, speed = sweep.loudest
        for row, (name, channel) in enumerate(sweep.group.channels.items()):
            signal = Signal(window.samples[row], channel.quantity, swept.machine.parts)
            rpm = speed.rpm if speed.rotation else sweep.totals[row].first_order()["speed_rpm"]
            try:
                trace = trace_of(Record({name: signal}, window.sample_rate_hz), name, Address())
            except Broken:
                continue
            traces[name] = replace(trace, speed_rpm=rpm if rpm and rpm > 0 else None)
    return traces


def runup_figure(document: dict[str, Any]) -> Figure:
    figure = Figure((10, 5.2), layout="constrained")
    axes = figure.subplot_mosaic(
        "ap;bp", width_ratios=[3, 2], per_subplot_kw={"p": {"polar": True}}
    )  # type: ignore[call-overload,unused-ignore]
    for channel in document["channels"]:
        speed, level, lag = (
            channel[key] for key in ("speed_rpm", "order1_rms_mm_s", "phase_lag_deg")
        )
        axes["a"].plot(speed, level, label=channel["name"])
        axes["b"].plot(speed, np.unwrap(lag, period=360))
        axes["p"].plot(np.radians(lag), level)
    for rpm in {float(f"{one['speed_rpm']:.3g}") for one in document["critical_speeds"]}:
        mark(axes["a"], rpm, "critical", DANGER)
    if document["working_rpm"]:
        mark(axes["b"], document["working_rpm"], "working")
    axes["a"].set(title="Bode", ylabel="1×, mm/s RMS")
    axes["a"].legend()
    axes["b"].set(xlabel="Speed, rpm", ylabel="Phase lag, °")
    axes["b"].sharex(axes["a"])
    axes["p"].set(
        title="Polar: mm/s RMS at the phase lag", theta_zero_location="N", theta_direction=-1
    )
    return figure
