"""Name a damaged bearing from its envelope's combs, or else from its high-frequency level."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis.vibration.bands import SLOW_BELOW_RPM
from analysis.vibration.bearings import FAULT_LABELS, BearingFault
from analysis.vibration.combs import SLIP, Comb
from analysis.vibration.families import near_mains
from analysis.vibration.findings import (
    SEVERITIES,
    Confidence,
    Finding,
    FindingKind,
    Reading,
    Severity,
    Thresholds,
)
from analysis.vibration.health import DANGER_RATIO, HIGH_FROM_HZ, WARNING_RATIO
from analysis.vibration.signature import ENOUGH_TURNS, LEAST_TURNS

# What counts as clearly more, wherever two figures are compared.
CLEARLY = 1.5
# A comb that may lie anywhere has more chances to be noise than one at a known order.
_ANYWHERE_PROMINENCE = 30.0
# Sidebands lie whole orders from their line, give or take this much.
_SIDEBAND_ORDERS = 0.02
_RACES: tuple[BearingFault, ...] = ("bearing_outer", "bearing_inner")
# In a short record, a line within about a bin of a whole order is taken for the shaft's.
_BLUR_BINS, _BLURRED_BELOW_TURNS = 1.2, 25
# Noise that is added to a signal lifts its level this much more than its envelope's swing.
_SMOOTHER = 1.25
# Impacts of 1 g RMS are hard ones on any machine. Steady noise swings by a third at most.
_HAMMERING_M_S2, _SPIKY_SWING = 10.0, 0.5


def comb_faults(readings: Sequence[Reading], thresholds: Thresholds) -> list[Finding]:
    """Each channel names at most one fault, since one fault's sidebands can fall on another's."""
    named = [(one, *found) for one in readings if (found := _best_comb(one, thresholds))]
    named.sort(key=lambda found: (found[1] == "bearing", -found[2].amplitude))
    kept: dict[FindingKind, tuple[Reading, Comb]] = {}
    for one, kind, comb in named:
        # Impacts carry through a machine, and may look otherwise at another sensor.
        within = max(_SIDEBAND_ORDERS, _BLUR_BINS / 2 / one.now.turns)
        echo = any(_whole_orders_apart(comb, other, within) for _, other in kept.values())
        if not (echo or (kind == "bearing" and kept)):
            kept.setdefault(kind, (one, comb))
    return [_comb_finding(kind, one, comb) for kind, (one, comb) in kept.items()]


def level_fault(readings: Sequence[Reading], thresholds: Thresholds) -> Finding | None:
    """Damage rings the housing: it lifts high frequencies more than low ones, or makes them spiky.

    A rise that does neither comes as well from load, flow or a strained coupling.
    """
    risen = []
    low = max((one.health.low for one in readings if one.health), default=1.0)
    for one in readings:
        if not (change := one.health):
            continue
        rose = max(change.ratio, change.high / CLEARLY) >= thresholds.health_ratio
        spiky = (change.envelope or 0) >= CLEARLY * change.level
        # A lone tone, as of a drive's switching, leaves the floor where it was.
        rings = change.high >= CLEARLY * low and change.floor(change.high) >= CLEARLY
        # Hiss, as of flow or of a noisy input, leaves the signal smoother than it was.
        hisses = change.envelope is not None and change.level >= _SMOOTHER * change.envelope
        if rose and (spiky or (rings and not hisses)):
            risen.append((one, change))
    if not risen:
        return _hammering(readings)
    one, change = max(risen, key=lambda pair: pair[1].ratio)
    assert one.now.high
    low_hz, high_hz = change.band_hz(change.high)
    high_hz = min(high_hz, one.now.high.top_hz)
    swing = f", and its envelope {change.envelope:.1f} times" if change.envelope else ""
    return Finding(
        "bearing",
        f"Acceleration above {HIGH_FROM_HZ:g} Hz on {one.name} is {change.level:.1f} times the "
        f"baseline{swing}. It rose most at {low_hz:.0f}–{high_hz:.0f} Hz, {change.high:.1f} times. "
        "No fault frequency shows which part it is.",
        _severity(change.ratio),
        "medium" if change.ratio >= CLEARLY * thresholds.health_ratio else "low",
        one.name,
        envelope_band_hz=(low_hz, high_hz),
    )


def _hammering(readings: Sequence[Reading]) -> Finding | None:
    """For a record with no baseline and too few turns for a comb: only the last stage shows so."""
    for one in readings:
        high = one.now.high
        # On a slow machine, such as a crusher or a drill, hard impacts may be its work.
        short = one.now.turns < LEAST_TURNS and one.now.speed_rpm >= SLOW_BELOW_RPM
        if one.health or not (short and high and high.envelope_rms_m_s2):
            continue
        swing = high.envelope_rms_m_s2 / high.rms_m_s2
        if high.rms_m_s2 >= _HAMMERING_M_S2 and swing >= _SPIKY_SWING:
            told = (
                f"Acceleration above {HIGH_FROM_HZ:g} Hz on {one.name} is {high.rms_m_s2:.3g} m/s² RMS "
                f"and comes in impacts: its envelope swings by {swing:.0%} of that (no baseline)."
            )
            band_hz = (HIGH_FROM_HZ, high.top_hz)
            return Finding("bearing", told, "moderate", "low", one.name, envelope_band_hz=band_hz)
    return None


def has_grown(one: Reading, kind: str, comb: Comb) -> bool | None:
    """Whether a comb is new or stronger than in the baseline; None if no baseline can tell."""
    if not (one.baseline and one.baseline.combs):
        return None
    before = one.baseline.combs.get(kind)
    if not (before and before.stands and abs(before.order / comb.order - 1) < 0.02):
        return True
    # Envelope amplitude has a ceiling, so from there on growth shows only in the level.
    return _is_louder(one) or comb.amplitude >= CLEARLY * before.amplitude


def _is_louder(one: Reading) -> bool:
    return bool(one.health and one.health.ratio >= CLEARLY)


def _best_comb(one: Reading, thresholds: Thresholds) -> tuple[FindingKind, Comb] | None:
    combs, least = one.now.combs, thresholds.envelope_amplitude
    orders = one.parts.bearing.fault_orders if one.parts.bearing else {}

    def counts(kind: str, doubtful: bool) -> bool:
        """A comb that something else could make must be strong, or new since the baseline."""
        comb, louder = combs[kind], _is_louder(one)
        # A part's order may fall on the supply's by chance, but hum seldom comes as bare impacts.
        bare = kind != "bearing" and comb.amplitude >= 2 * least
        if not comb.stands or (_is_hum(one, comb) and not (louder or bare)):
            return False
        needs_more = doubtful and not (louder and has_grown(one, kind, comb))
        return comb.amplitude >= (CLEARLY * least if needs_more else least)

    standing = {fault: combs[fault] for fault in orders if fault in combs and combs[fault].stands}
    clear = [
        fault
        for fault, comb in standing.items()
        if counts(fault, comb.on_whole_order or not _within_slip(comb, orders[fault]))
        and not any(
            _explains(other, fault, standing, orders) for other in standing if other != fault
        )
    ]
    anywhere = combs.get("bearing")
    if anywhere and not (anywhere.prominence >= _ANYWHERE_PROMINENCE and counts("bearing", True)):
        anywhere = None
    if not clear:
        return ("bearing", anywhere) if anywhere else None
    fault = max(
        clear, key=lambda fault: (standing[fault].amplitude, -_slip(standing[fault], orders[fault]))
    )
    comb = standing[fault]
    # A much stronger comb that fits no part means that the geometry, or the bearing, is another.
    if anywhere and anywhere.amplitude > CLEARLY * comb.amplitude:
        return "bearing", anywhere
    rivals = [other for other in standing if abs(standing[other].order / comb.order - 1) < 0.005]
    fitting = [other for other in rivals if _within_slip(comb, orders[other])] or rivals
    if len(fitting) > 1 or one.now.turns < ENOUGH_TURNS:
        return "bearing", comb
    unseen = [orders[race] for race in _RACES if race in orders and race not in standing]
    if any(_may_be_sideband(comb, order, one.now.turns) for order in unseen):
        return "bearing", comb
    return fitting[0], comb


def _may_be_sideband(comb: Comb, race_order: float, turns: float) -> bool:
    """Whether a short record may hide a race's line on a whole order, and show this sideband."""
    if turns >= _BLURRED_BELOW_TURNS:
        return False
    line = comb.order - round(comb.order - race_order)
    fits = SLIP[0] * race_order <= line <= SLIP[1] * race_order
    return fits and abs(line - round(line)) <= _BLUR_BINS / turns


def _explains(
    source: BearingFault,
    fault: BearingFault,
    combs: dict[BearingFault, Comb],
    orders: dict[BearingFault, float],
) -> bool:
    """Whether the comb near one part's order is only a sideband of another's."""
    own, other = combs[fault], combs[source]
    if source == "bearing_ball" or round(own.order - other.order) == 0:
        return False  # a ball's sidebands lie an FTF apart, and not whole orders
    if not _whole_orders_apart(own, other):
        return False
    if fault == "bearing_ball":
        return True
    # Of two races, the line is the one nearer to its own order, unless it is clearly the weaker.
    if max(own.amplitude, other.amplitude) > CLEARLY * min(own.amplitude, other.amplitude):
        return other.amplitude > own.amplitude
    return _slip(other, orders[source]) < _slip(own, orders[fault])


def _whole_orders_apart(first: Comb, second: Comb, within: float = _SIDEBAND_ORDERS) -> bool:
    apart = first.order - second.order
    return abs(apart - round(apart)) <= within


def _slip(comb: Comb, order: float) -> float:
    return abs(comb.order / order - 1)


def _within_slip(comb: Comb, order: float) -> bool:
    return SLIP[0] - 0.002 <= comb.order / order <= SLIP[1] + 0.002


def _is_hum(one: Reading, comb: Comb) -> bool:
    """A motor's magnetic forces, and a drive's pulses, swell at multiples of the supply."""
    if line_hz := one.parts.line_hz:
        return abs(comb.frequency_hz / (2 * line_hz) - 1) < 0.003
    return comb.frequency_hz < 125 and bool(near_mains(np.array(comb.frequency_hz), 0.15))


def _severity(health_ratio: float) -> Severity:
    return SEVERITIES[(health_ratio >= WARNING_RATIO) + (health_ratio >= DANGER_RATIO)]


def _comb_finding(kind: FindingKind, one: Reading, comb: Comb) -> Finding:
    doubts = list(_doubts(kind, one, comb))
    confidences: tuple[Confidence, ...] = ("high", "medium", "low")
    weak = comb.prominence < _ANYWHERE_PROMINENCE or kind in ("bearing", "bearing_cage")
    low_hz, high_hz = comb.band_hz
    text = (
        f"Impacts repeat at {comb.frequency_hz:.1f} Hz ({comb.order:.2f} orders) on {one.name}; "
        f"{_expected(kind, one)}. In the envelope of {low_hz:.0f}–{high_hz:.0f} Hz"
        f"{', pre-whitened,' if comb.whitened else ''} three harmonics have a relative amplitude of "
        f"{comb.amplitude:.2f}, and stand up to {10 * math.log10(comb.prominence):.0f} dB above the floor."
    )
    finding = Finding(
        kind,
        " ".join([text, *doubts]),
        # Without a level to compare, bare impacts are all that speaks of more than a first pit.
        "moderate" if comb.amplitude >= 0.6 else "slight",
        confidences[min(2, len(doubts) + weak)],
        one.name,
        comb.frequency_hz,
        comb.order,
        comb.band_hz,
    )
    if one.health and one.health.ratio >= WARNING_RATIO:
        told = f"{finding.evidence} The health ratio is {one.health.ratio:.1f} times the baseline."
        return replace(finding, evidence=told, severity=_severity(one.health.ratio))
    return finding


def _expected(kind: FindingKind, one: Reading) -> str:
    if not one.parts.bearing:
        return (
            "that is no harmonic of the shaft, and with the bearing's type its part could be named"
        )
    for fault, order in one.parts.bearing.fault_orders.items():
        if fault == kind:
            return f"{FAULT_LABELS[fault]} is {order:.2f} orders"
    return "that singles out no part of the stated bearing, so check its type and the speed"


def _doubts(kind: FindingKind, one: Reading, comb: Comb) -> Iterator[str]:
    if comb.on_whole_order:
        yield "It lies on a whole order, where a coupling or blades could knock too."
    if _is_hum(one, comb):
        yield "It lies on a multiple of the supply, so see whether it vanishes as the power is cut."
    if not comb.speed_sure and kind != "bearing":
        yield "The signal does not confirm the speed, so the order rests on the stated one."
