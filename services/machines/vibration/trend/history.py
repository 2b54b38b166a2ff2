"""Judge each file of a series against its baseline, and say when the change began."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.vibration.health import DANGER_RATIO, WARNING_RATIO
from analysis.vibration.severity import Limits
from analysis.vibration.time_left import find_onset, time_left
from analysis.vibration.trend import LEAST_VALUES, Forecast, forecast
from daq.errors import InputError
from daq.quality import Quality
from services.core.results.documents import plain
from services.machines.vibration.diagnosis.of_file import diagnose_file, health_ratios
from services.machines.vibration.diagnosis.records import finding_record
from services.machines.vibration.files.analyze import Analyzer
from services.machines.vibration.files.sweep import SweptFile
from services.machines.vibration.trend.timeline import Entry, Timeline
from services.machines.vibration.trend.words import when

Record = dict[str, Any]

_CHANNEL_KEYS = (
    "name", "quality", "zone", "speed_rpm", "velocity_rms_mm_s", "order1_rms_mm_s",
    "high_frequency_rms_m_s2", "envelope_rms_m_s2", "kurtosis",
)  # fmt: skip
_DIAGNOSED = (Quality.GOOD, Quality.BAND_LIMITED, Quality.GAP)


def history(
    timeline: Timeline,
    analyzer: Analyzer,
    baseline: SweptFile | None,
    on_progress: Callable[[str, float], None],
) -> dict[str, Any]:
    """With no baseline, the first file with a usable signal is taken for one."""
    records: list[Record] = []
    notes = [timeline.note]
    left_out = [
        {"file": str(path), "error": f"{path}: it is its machine's only recording"}
        for path in timeline.lone
    ]
    said: list[tuple[Path, str]] = []
    sound, in_doubt, unit = baseline, False, timeline.unit
    for number, entry in enumerate(timeline.entries):
        on_progress(entry.path.name, number / len(timeline.entries))
        try:
            swept = analyzer.sweep(entry.path)
            document = analyzer.judge(swept, sound)
        except InputError as error:
            left_out.append({"file": str(entry.path), "error": str(error)})
            continue
        if sound is None and _measured(document):
            sound, in_doubt = swept, bool(document["findings"])
            doubt = " It shows a fault itself: give a sound one with --baseline." * in_doubt
            which = "first usable file" if records else "first file"
            notes.append(f"The baseline is the {which}, {entry.path.name}.{doubt}")
            said += [(entry.path, note) for note in swept.notes]
        else:
            said += [(entry.path, note) for note in document["notes"]]
        if in_doubt:
            # A faulty first file must not hide the same fault in the later ones.
            known = {one["kind"] for one in document["findings"]}
            alone, _ = diagnose_file(swept, None, analyzer.limits)
            document["findings"] += [finding_record(f) for f in alone if f.kind not in known]
        records.append(_record(entry, unit, document, health_ratios(swept, sound)))
    if len(records) < 2:
        raise InputError(
            f"{timeline.name}: a trend needs two files that can be read. {left_out[-1]['error']}"
        )
    for count, record in enumerate(records, 1):
        record["time_left"] = _bearing_time_left(records[:count], unit)
    outlooks = (records[-1]["time_left"], _velocity_time_left(records, unit, analyzer.limits))
    warned = _warned_from(records)
    return {
        "name": timeline.name,
        "baseline": str(sound.path) if sound else records[0]["file"],
        "unit": unit,
        "records": records,
        "change_began": _change_began(records, warned, unit),
        "warned_since": None if warned is None else _moment(records[warned], unit),
        "findings": _findings_over_time(records, unit),
        "time_left": min(filter(None, outlooks), key=lambda o: o[f"expected_{unit}"], default=None),
        "left_out": left_out,
        "notes": notes + _common(said, records, unit),
    }


def _record(entry: Entry, unit: str, document: dict[str, Any], ratios: dict[str, float]) -> Record:
    channels = [
        {key: channel[key] for key in _CHANNEL_KEYS}
        | {"health_ratio": plain(ratios.get(channel["name"]))}
        for channel in document["channels"]
    ]

    def worst(key: str) -> Any:
        return max((channel[key] for channel in channels if channel[key] is not None), default=None)

    # A channel in doubt has no zone, and the others cannot vouch for it.
    vouched = worst("zone") in ("C", "D") or all(channel["zone"] for channel in channels)
    return {
        "file": str(entry.path),
        "time": entry.time and entry.time.strftime("%Y-%m-%dT%H:%M:%SZ"),
        f"elapsed_{unit}": plain(entry.elapsed),
        "velocity_rms_mm_s": worst("velocity_rms_mm_s"),
        "zone": worst("zone") if vouched else None,
        "health_ratio": worst("health_ratio"),
        "channels": channels,
        "findings": document["findings"],
    }


def _moment(record: Record, unit: str) -> dict[str, Any]:
    return {key: record[key] for key in ("file", "time", f"elapsed_{unit}")}


def _warned_from(records: Sequence[Record]) -> int | None:
    """The start of the trouble that lasts to the end. One quiet record does not break it, and
    nor do those in doubt: a failing bearing is what makes a sensor clip."""
    start, quiet = None, 0
    ever_measured = {name for record in records for name in _measured(record)}
    for index, record in reversed(list(enumerate(records))):
        if record["findings"] or (record["health_ratio"] or 0) >= WARNING_RATIO:
            start, quiet = index, 0
        elif _measured(record) == ever_measured:
            quiet += 1
            if start is None or quiet > 1:
                break
    return start


def _measured(record: Record) -> set[str]:
    """The channels in which a fault could show."""
    return {one["name"] for one in record["channels"] if one["quality"] in _DIAGNOSED}


def _change_began(records: list[Record], warned: int | None, unit: str) -> dict[str, Any] | None:
    known = [index for index, record in enumerate(records) if record["health_ratio"]]
    onset = find_onset(np.array([records[index]["health_ratio"] for index in known]))
    starts = [warned, known[onset.first_risen] if onset else None]
    first = min((start for start in starts if start is not None), default=None)
    if first is None:
        return None
    after = _moment(records[first - 1], unit) if first else None
    return {"after": after, "by": _moment(records[first], unit)}


def _findings_over_time(records: list[Record], unit: str) -> list[dict[str, Any]]:
    """Each kind as it was last seen, with when it came."""
    kinds: dict[str, dict[str, Any]] = {}
    for record in records:
        for finding in record["findings"]:
            before = kinds.get(finding["kind"], {"first": _moment(record, unit), "count": 0})
            kinds[finding["kind"]] = finding | {
                "first": before["first"],
                "last": _moment(record, unit),
                "count": before["count"] + 1,
                "standing": record is records[-1],
            }
    return list(kinds.values())


def _columns(records: Sequence[Record], unit: str, key: str) -> Any:
    """Times and values; none if the newest record lacks one, since it would be out of date."""
    known = [(r[f"elapsed_{unit}"], r[key]) for r in records if r[key] and records[-1][key]]
    return np.array(known).reshape(-1, 2).T


def _bearing_time_left(records: Sequence[Record], unit: str) -> dict[str, Any] | None:
    found = time_left(*_columns(records, unit, "health_ratio"))
    return (
        _range(found, unit, "bearing_health", f"a health ratio of {DANGER_RATIO:g}")
        if found
        else None
    )


def _velocity_time_left(
    records: Sequence[Record], unit: str, limits: Limits | None
) -> dict[str, Any] | None:
    times, levels = _columns(records, unit, "velocity_rms_mm_s")
    if not limits or len(levels) < LEAST_VALUES:
        return None
    passed = sum(levels[-1] > boundary for boundary in limits.boundaries_mm_s)
    found = forecast(times, levels, limits.boundaries_mm_s[passed]) if passed < 3 else None
    return _range(found, unit, "velocity", f"zone {'BCD'[passed]}") if found else None


def _range(found: Forecast, unit: str, basis: str, until: str) -> dict[str, Any]:
    figures = {f"{name}_{unit}": plain(value, 3) for name, value in vars(found).items()}
    return {"basis": basis, "until": until, **figures}


def _common(said: list[tuple[Path, str]], records: Sequence[Record], unit: str) -> list[str]:
    """A long series repeats most notes with other figures, so each kind is given once."""
    kinds: dict[str, dict[str, str]] = {}
    for path, note in said:
        form = re.sub(r"\d[\d.]*", "", note)
        kinds.setdefault(form, {})[str(path)] = note
    by_file, notes = {record["file"]: record for record in records}, []
    for own in kinds.values():
        file, note = [*own.items()][-1]
        if len(own) == 1 and len(records) > 2:
            note += f" (Only in {when(by_file[file], unit)}.)"
        elif len(own) < len(records) - 1:
            note += f" (In {len(own)} of {len(records)} files.)"
        notes.append(note)
    return notes
