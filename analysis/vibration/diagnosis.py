"""Name a machine's faults from its channels' signatures and, if there is one, their baseline."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from analysis.vibration.bearing_faults import CLEARLY, comb_faults, has_grown, level_fault
from analysis.vibration.findings import LIKE_SPEED, Finding, Reading, Thresholds
from analysis.vibration.health import health_change
from analysis.vibration.rotor_faults import Pool, overall, rotor_faults, second_order_is_shared
from analysis.vibration.severity import Boundaries, group_limits
from analysis.vibration.signature import LEAST_TURNS, Signature

# With no group, a level must be one that is too high for a medium machine.
DEFAULT_BOUNDARIES_MM_S: Boundaries = group_limits("II").boundaries_mm_s
DEFAULT_THRESHOLDS = Thresholds()
# A change of gain lifts every line and band by the same factor, to within this.
_ALIKE = 1.3
# No fault lifts every octave so far: the first from a baseline of bare noise, the second from any.
_AT_REST_RISE, _OTHER_GAIN_RISE = 10.0, 30.0


@dataclass(frozen=True)
class Diagnosis:
    """`unchanged` holds the bearing findings whose line is no stronger than in the baseline."""

    findings: list[Finding]
    unchanged: list[Finding]
    notes: list[str]


def diagnose(
    readings: Sequence[Reading],
    boundaries_mm_s: Boundaries | None,
    thresholds: Thresholds = DEFAULT_THRESHOLDS,
) -> Diagnosis:
    limits = boundaries_mm_s or DEFAULT_BOUNDARIES_MM_S
    every = Pool(readings, limits)
    scaled = _scaled_alike(every)
    if scaled:
        readings = [replace(one, baseline=None, sound_high=None) for one in readings]
    rotor = rotor_faults(readings, limits, thresholds.imbalance_rise)
    bearings, unchanged = [], []
    for found in comb_faults(readings, thresholds):
        one = next(one for one in readings if one.name == found.channel)
        kind, comb = next(item for item in one.now.combs.items() if item[1].order == found.order)
        if has_grown(one, kind, comb) is False:
            unchanged.append(found)
        else:
            bearings.append(found)
    if any(found.kind != "bearing" for found in bearings):
        # A damaged bearing has some play, and so lifts the shaft's harmonics a little.
        rotor = [f for f in rotor if (f.kind, f.severity) != ("looseness", "slight")]
    # A rotor that shakes hard rattles its bearings, however sound they are.
    shaking = any(f.kind in ("imbalance", "looseness") and f.severity != "slight" for f in rotor)
    if shaking:
        caution = " Heavy shaking can make a sound bearing knock: cure that, and measure again."
        bearings = [replace(f, evidence=f.evidence + caution, confidence="low") for f in bearings]
    explained = shaking or any(f.kind in ("gear_mesh", "looseness") for f in rotor)
    misaligned = any(found.kind == "misalignment" for found in rotor)
    if explained:
        bearings = [found for found in bearings if found.kind != "bearing"]
    elif not (bearings or misaligned) and (by_level := level_fault(readings, thresholds)):
        bearings = [by_level]
    findings = [*rotor, *bearings]
    if not findings and (changed := scaled or _changed(every, thresholds)):
        findings = [changed]
    return Diagnosis(findings, unchanged, list(_notes(every)))


def _scaled_alike(every: Pool) -> Finding | None:
    rise = every.rise(overall)
    octaves = [octave for one in every.readings if one.health for octave in one.health.octaves]
    if not (
        octaves and rise >= CLEARLY and all(1 / _ALIKE < one / rise < _ALIKE for one in octaves)
    ):
        return None
    told = (
        "Every band rose by the same factor, so check the sensor's gain, scale and mounting first."
    )
    return every.finding("changed", "The level is", overall, None, told, "low")


def _changed(every: Pool, thresholds: Thresholds) -> Finding | None:
    # A sound machine in zone A can double its velocity, and that of a few turns is a poor estimate.
    short = any(one.now.turns < LEAST_TURNS for one in every.readings)
    times = 2 if every.passes(overall, every.limits[0]) and not short else 3
    if every.grew(overall, times) and every.may_condemn(overall):
        return every.finding("changed", "The level is", overall, None, "")
    changes = [(one, one.health) for one in every.readings if one.baseline and one.health]
    if not changes:
        return None
    one, change = max(changes, key=lambda pair: max(pair[1].octaves))
    rise = max(change.octaves)
    # Tones come and go with the load, so one with no rise of the floor under it must grow further.
    least = thresholds.health_ratio * (CLEARLY if change.floor(rise) >= CLEARLY else 2 * CLEARLY)
    if rise < least and change.ratio < thresholds.health_ratio:
        return None
    low_hz, high_hz = change.band_hz(rise)
    told = (
        f"Acceleration at {low_hz:g}–{high_hz:g} Hz on {one.name} is {rise:.1f} times the baseline."
    )
    severe = rise >= 10
    return Finding("changed", told, "moderate" if severe else "slight", "medium", one.name)


def _notes(every: Pool) -> Iterator[str]:
    for one in every.readings:
        now = one.now
        if now.subsynchronous_mm_s >= max(1.0, 0.5 * now.overall_mm_s):
            yield (
                f"{one.name} has a strong line at {now.subsynchronous_order:.2f}×: look for oil whirl, "
                "a rub, a belt or a neighbouring machine. Balancing will not help."
            )
        high_second = now.orders_mm_s[1] >= max(1.0, 0.5 * now.overall_mm_s)
        if high_second and one.parts.blades != 2 and second_order_is_shared(one):
            yield (
                f"2× is high on {one.name}, but too close to twice line frequency to be told from "
                "it. If it vanishes the moment that the power is cut, it is electrical; "
                "if not, check the alignment."
            )


def unfit_as_baseline(sound: Signature, now: Signature) -> str | None:
    """Why a sound machine's signature does not stand for the present running, if it does not.

    It needs no 1× line, which a well-balanced machine may lack.
    """
    both_found = sound.speed_found and now.speed_found
    off_speed = abs(sound.speed_rpm / now.speed_rpm - 1) > (LIKE_SPEED if both_found else 0.1)
    order = sound.peak_hz * 60 / now.speed_rpm
    # A line that ruled the baseline, is no harmonic of the shaft and is gone now was its 1× then.
    rest_mm_s2 = now.overall_mm_s**2 - sum(x**2 for x in now.orders_mm_s if not math.isnan(x))
    ruled = sound.peak_mm_s >= 0.7 * sound.overall_mm_s and rest_mm_s2 < (sound.peak_mm_s / 2) ** 2
    if off_speed or (ruled and now.speed_found and abs(order - max(1, round(order))) > 0.1):
        return f"did not run within {LIKE_SPEED:.0%} of {now.speed_rpm:.0f} rpm"
    change = health_change(now.high, sound.high)
    bare = not sound.speed_found and sound.peak_mm_s == 0 and sound.turns >= LEAST_TURNS
    if change and min(change.octaves) >= (_AT_REST_RISE if bare else _OTHER_GAIN_RISE):
        return (
            f"is {min(change.octaves):.0f} times quieter or more in every band, as if recorded "
            "at rest or with another gain"
        )
    return None
