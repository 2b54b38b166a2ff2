"""Findings for a swept file, against a baseline file if there is one."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from analysis.vibration.bearing_faults import CLEARLY
from analysis.vibration.diagnosis import DEFAULT_THRESHOLDS, diagnose, unfit_as_baseline
from analysis.vibration.findings import SEVERITIES, Finding, Reading, Thresholds, is_like_speed
from analysis.vibration.health import health_change
from analysis.vibration.severity import Limits
from analysis.vibration.signature import ENOUGH_TURNS, LEAST_TURNS, Signature, typical_signature
from analysis.vibration.tones import gear_key
from daq.errors import InputError, suggest
from daq.recordings.model import short_names
from services.machines.vibration.diagnosis.records import channel_signature
from services.machines.vibration.files.sweep import Signatures, Sweep, SweptFile

# A long file is judged in stretches, so that a fault that comes late is not outvoted.
_MOST_STRETCHES, _LEAST_WINDOWS = 8, 5


def diagnose_file(
    swept: SweptFile,
    baseline: SweptFile | None,
    limits: Limits | None,
    thresholds: Thresholds = DEFAULT_THRESHOLDS,
) -> tuple[list[Finding], list[str]]:
    """Findings, and notes on what could not be judged."""
    radial, sound = _radial(swept), _baseline_windows(swept, baseline)
    findings: dict[str, Finding] = {}
    notes: list[str] = []
    for sweep in swept.sweeps:
        stretches = list(_stretches(sweep.signatures))
        if not stretches:
            notes.append(_why_not(sweep))
        for stretch in stretches:
            readings = []
            for row, name in enumerate(sweep.group.channels):
                if windows := [own for _, signatures in stretch if (own := signatures[row])]:
                    now = typical_signature(windows)
                    before, why_not = (
                        _fitting_baseline(sound[name], now) if baseline else (None, None)
                    )
                    notes += [f"The baseline {why_not}, so it was not used."] if why_not else []
                    if _only_knocked(now, before):
                        now = replace(now, high=None)
                        notes.append(
                            f"One knock lifts the high frequencies of {name}, which are otherwise as "
                            "in the baseline, so its bearing health is not judged. Record again."
                        )
                    readings.append(Reading(name, now, before, name in radial, swept.machine.parts))
            found = diagnose(readings, limits.boundaries_mm_s if limits else None, thresholds)
            notes += [*_caveats(readings, bool(baseline), list(sweep.group.channels)), *found.notes]
            notes += [_unchanged(one) for one in found.unchanged]
            for one in found.findings:
                since = f" First seen at about {stretch[0][0]:.0f} s."
                _keep(findings, one, "" if stretch is stretches[0] else since)
    # What one stretch could not name, another may have.
    if any(kind.startswith("bearing_") for kind in findings):
        findings.pop("bearing", None)
    if len(findings) > 1:
        findings.pop("changed", None)
    return list(findings.values()), list(dict.fromkeys(notes))


def health_ratios(swept: SweptFile, baseline: SweptFile | None) -> dict[str, float]:
    """Of each channel that has a fitting baseline, and reaches above 1 kHz in both."""
    sound, ratios = _baseline_windows(swept, baseline), {}
    for sweep in swept.sweeps if baseline else ():
        for row, name in enumerate(sweep.group.channels):
            if now := channel_signature(sweep, row):
                before, _ = _fitting_baseline(sound[name], now)
                change = health_change(now.high, before.high if before else None)
                if change and not _only_knocked(now, before):
                    ratios[name] = change.ratio
    return ratios


def _only_knocked(now: Signature, before: Signature | None) -> bool:
    """A damaged bearing strikes in every turn, where a dropped tool strikes once."""
    if not (before and before.high and now.high and now.high.calm_rms_m_s2):
        return False
    change = health_change(now.high, before.high)
    if not change or max(change.ratio, change.high) < CLEARLY or now.turns < LEAST_TURNS:
        return False
    return change.level * now.high.calm_rms_m_s2 / now.high.rms_m_s2 < CLEARLY


def _keep(findings: dict[str, Finding], new: Finding, since: str) -> None:
    """The first sight of each kind, with the worst severity that it reaches."""
    first = findings.setdefault(new.kind, replace(new, evidence=new.evidence + since))
    if SEVERITIES.index(new.severity) > SEVERITIES.index(first.severity):
        told = f"{first.evidence} Later it becomes {new.severity}."
        findings[new.kind] = replace(first, evidence=told, severity=new.severity)


def _unchanged(one: Finding) -> str:
    return (
        f"{one.channel} has impacts at {one.order:.2f} orders ({one.title.lower()}), but the baseline "
        "has them as strongly. If the bearing was not sound then, it is not sound now."
    )


def _radial(swept: SweptFile) -> set[str]:
    numbers = swept.numbers or {name: number for number, name in enumerate(swept.names)}
    known = {str(number): name for name, number in numbers.items()} | {n: n for n in swept.names}
    known = short_names(swept.names) | known
    for wanted in swept.machine.radial:
        if wanted not in known:
            raise InputError(
                f"--radial: {swept.path} has no channel '{wanted}'; {suggest(wanted, known)}"
            )
    return {known[wanted] for wanted in swept.machine.radial or swept.names}


def _baseline_windows(swept: SweptFile, baseline: SweptFile | None) -> dict[str, list[Signature]]:
    """By the names of `swept`. Channels are paired by name or, failing that, in order."""
    if baseline is None:
        return {}
    windows: dict[str, list[Signature]] = {}
    for sweep in baseline.sweeps:
        for row, name in enumerate(sweep.group.channels):
            windows[name] = [one for _, signatures in sweep.signatures if (one := signatures[row])]
    if set(swept.names) <= set(windows):
        return windows
    if len(windows) != len(swept.names):
        raise InputError(
            f"--baseline: {baseline.path} has the channels {', '.join(windows)}, and {swept.path} has "
            f"{', '.join(swept.names)}; choose the same ones with --channels"
        )
    return dict(zip(swept.names, windows.values(), strict=True))


def _fitting_baseline(
    windows: list[Signature], now: Signature
) -> tuple[Signature | None, str | None]:
    """The baseline's typical signature at like speed, or why there is none."""
    if not windows:
        return None, "has no usable signal"
    like = [
        one for one in windows if one.speed_found and is_like_speed(one.speed_rpm, now.speed_rpm)
    ]
    sound = typical_signature(like if len(like) >= min(3, len(windows) / 3) else windows)
    why_not = unfit_as_baseline(sound, now)
    return None if why_not else sound, why_not


def _stretches(windows: list[Signatures]) -> Iterator[list[Signatures]]:
    """Each holds only the windows near its usual speed, and only if they are most of it."""
    count = max(1, min(_MOST_STRETCHES, len(windows) // _LEAST_WINDOWS))
    for index in range(count if windows else 0):
        stretch = windows[index * len(windows) // count : (index + 1) * len(windows) // count]
        firsts = [next(filter(None, signatures)) for _, signatures in stretch]
        usual_rpm = median([one.speed_rpm for one in firsts if one.speed_found] or [math.nan])
        kept = [
            window
            for window, one in zip(stretch, firsts, strict=True)
            if not one.speed_found or is_like_speed(one.speed_rpm, usual_rpm)
        ]
        if len(kept) >= 0.7 * len(stretch):
            yield kept


def _why_not(sweep: Sweep) -> str:
    if sweep.signatures:
        return "No diagnosis is made, since the speed never holds; see 'rigpulse runup'."
    return "No diagnosis is made: it needs an unclipped, evenly sampled signal."


def _caveats(readings: list[Reading], has_baseline: bool, names: list[str]) -> Iterator[str]:
    if left := [name for name in names if all(one.name != name for one in readings)]:
        yield f"The diagnosis leaves out {', '.join(left)}, for the signal's quality."
    first = readings[0]
    if math.isnan(first.now.speed_rpm):
        done = (
            "Only levels are compared with the baseline" if has_baseline else "No diagnosis is made"
        )
        yield f"{done}, since the speed is not known: give --rpm or --tach."
        return
    if not has_baseline:
        yield "With no --baseline, only a fault that is plain from level and pattern is named."
    if first.now.turns < ENOUGH_TURNS:
        yield (
            f"The record holds only {first.now.turns:.1f} turns. With fewer than {LEAST_TURNS}, a "
            "bearing's part is not named, and damage shows mainly as a rise above a --baseline."
        )
        return
    parts = first.parts
    if parts.bearing and not all(one.now.combs for one in readings):
        yield "The bearing's parts are not judged: the signal's band is too narrow for its envelope."
    tones = {gear_key(teeth): f"The gear mesh at {teeth}×" for teeth in parts.gear_teeth}
    for key, what in (tones | ({"blade_pass": "Blade pass"} if parts.blades else {})).items():
        if key not in first.now.tones:
            yield f"{what} is not judged: it lies above the signal's band."
