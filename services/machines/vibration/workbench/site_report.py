"""A machine's report: what the service found at one time, over that time's waveforms."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fastapi import HTTPException

from analysis.vibration.health import WARNING_RATIO
from daq.errors import InputError
from services.core.results.timestamps import NS_PER_MS, rfc3339
from services.journal.history import Filter
from services.machines.vibration.config import VibrationTables
from services.machines.vibration.rules import HEALTH_MESSAGE
from services.machines.vibration.snapshots.format import Results, Snapshot, read_snapshot
from services.machines.vibration.workbench.address import Address
from services.machines.vibration.workbench.apart import run_apart
from services.machines.vibration.workbench.bench import Bench
from services.machines.vibration.workbench.records import Trace, findings_of, trace_of

# Another device's snapshot speaks of the same time only if it is this near.
_SAME_TIME_MS = 3600 * 1000


def site_report(bench: Bench, address: Address, heading: Mapping[str, str]) -> str:
    main, chosen = bench.recorder(address)
    config = bench.service.site.machine(main.machine, VibrationTables)
    shown, about = bench.snapshot(main, chosen, address)
    if about.get("stale"):
        raise InputError(f"'{main.device}' gives no data now; choose a snapshot to report on")
    snapshots, baselines = [shown], []
    for recorder in bench.recorders_of(main.machine):
        point, at_ms = recorder.points[0], shown.header.time_ms
        with suppress(HTTPException, InputError):
            if recorder is not main:
                own = Address(time=address.time and rfc3339(at_ms * NS_PER_MS))
                snapshot, _ = bench.snapshot(recorder, point, own)
                if abs(snapshot.header.time_ms - at_ms) <= _SAME_TIME_MS:
                    snapshots.append(snapshot)
            rpm = shown.header.speed_rpm
            entry = bench.entry(recorder, point, address.compare or "baseline", rpm)
            baselines.append(read_snapshot(entry.path))
    channels = [channel for snapshot in snapshots for channel in _channels(snapshot)]
    limits, notes = config.limits() or config.limits(config.vibration[main.points[0]]), []
    # The other points have no plot, but the verdict must not overlook them.
    for name in [name for name in config.vibration if all(c["name"] != name for c in channels)]:
        level = _level_at(bench, main.machine, name, shown.header.time_ms)
        channels.append(_channel(name, {"vibration": {name: level}}, level.get("speed_rpm")))
    if own_limits := [name for name, point in config.vibration.items() if point.limits_mm_s]:
        notes.append(f"Zones of their own apply to {', '.join(own_limits)}.")
    if not all(_was_diagnosed(snapshot) for snapshot in snapshots):
        notes.append("No diagnosis had been made at that time, so a fault may have gone unnamed.")
    document = {
        "channels": channels,
        "findings": [finding for snapshot in snapshots for finding in _findings(snapshot)],
        "notes": notes,
        "group": limits and limits.name,
        "group_reason": limits and limits.reason,
    }
    facts = {
        "Site": bench.service.site.name,
        "Measured": _when(snapshots[0]),
        "Baseline": _when(baselines[0]) if baselines else None,
        "Data": "SIMULATED" if any(one.header.simulated for one in snapshots) else None,
    }
    before = {channel["name"]: channel for one in baselines for channel in _channels(one)}
    parts = (document, facts, _traces(bench, snapshots), before, _traces(bench, baselines))
    return run_apart(_render, parts, dict(heading))


def _render(parts: tuple[Any, ...], heading: dict[str, str]) -> str:
    from services.machines.vibration import report

    return report.report([report.drawn_section(*parts)], **heading)


def _was_diagnosed(snapshot: Snapshot) -> bool:
    verdicts = snapshot.results.get("diagnosis", {}).values()
    return bool(verdicts) and all(fields["quality"] == "good" for fields in verdicts)


def _level_at(bench: Bench, machine: str, point: str, time_ms: int) -> dict[str, Any]:
    wanted = Filter(machine, "vibration", point, time_ms - _SAME_TIME_MS, time_ms + 1000)
    for entry in bench.service.history.newest(wanted, 1):
        return {"quality": entry.result.quality, **entry.result.fields}
    return {"quality": "silent"}


def _findings(snapshot: Snapshot) -> list[dict[str, Any]]:
    """A bearing's health may warn before any part can be named."""
    found = list(findings_of(snapshot))
    health = snapshot.results.get("bearing_health", {})
    ratios = {point: fields.get("health_ratio", 0) for point, fields in health.items()}
    risen = [f"{ratio:.1f} on {point}" for point, ratio in ratios.items() if ratio >= WARNING_RATIO]
    if risen and not any(one["kind"].startswith("bearing") for one in found):
        found.append(
            {
                "title": HEALTH_MESSAGE,
                "evidence": f"The bearing health ratio is {', '.join(risen)}; the baseline is 1.",
                "advice": "Check the lubrication and the load, and measure more often.",
            }
        )
    return found


def _channels(snapshot: Snapshot) -> list[dict[str, Any]]:
    header = snapshot.header
    return [_channel(name, snapshot.results, header.speed_rpm) for name in header.points]


def _channel(name: str, results: Results, speed_rpm: float | None) -> dict[str, Any]:
    """As `analyze` describes one."""
    level, first, orders = (
        results.get(measurement, {}).get(name, {})
        for measurement in ("vibration", "imbalance", "orders")
    )
    keys = ("velocity_rms_mm_s", "zone", "condition", "acceleration_peak_m_s2")
    return {key: level.get(key) for key in keys} | {
        "name": name,
        "quality": level.get("quality", "too_short"),
        "band_hz": level.get("band_low_hz") and (level["band_low_hz"], level["band_high_hz"]),
        "speed_rpm": speed_rpm,
        "order1_rms_mm_s": first.get("order1_rms_mm_s"),
        "orders_rms_mm_s": [orders.get(f"order{n}_rms_mm_s") for n in (1, 2)],
    }


def _traces(bench: Bench, snapshots: list[Snapshot]) -> dict[str, Trace]:
    traces = {}
    for record in map(bench.record_of, snapshots):
        for name in record.signals:
            with suppress(InputError):
                traces[name] = trace_of(record, name, Address())
    return traces


def _when(snapshot: Snapshot) -> str:
    return rfc3339(snapshot.header.time_ms * NS_PER_MS)[:19].replace("T", " ") + " UTC"
