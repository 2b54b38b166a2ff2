"""Measure one blow. The live monitor and `rigpulse hammer` both use this."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis.impact.detection import Blow
from analysis.impact.motion import Motion, measure_motion
from analysis.impact.rails import touches_rail
from analysis.vibration.clipping import cut_at_top
from daq.block import Channel, Floats
from daq.quality import Quality
from services.machines.vibration.assess import signal_quality

# Motion has died once this share of it is left.
SETTLED_SHARE = 0.1
# Sampled more slowly, a shock of a few milliseconds shows any share of its peak.
SHOCK_RATE_HZ = 1000.0
# An AC-coupled input bends a swing that is not this many times above the start of its band.
LEAST_ABOVE_BAND = 3.0
_PEAK_FIELDS = ("peak_velocity_mm_s", "peak_displacement_mm")
DECAY_FIELDS = ("frequency_hz", "damping_ratio", "decay_time_s")


def measure_blow(
    blow: Blow, channels: Sequence[Channel], sample_rate_hz: float, rails: Sequence[float] = ()
) -> tuple[Quality, dict[str, Any]] | None:
    """The anvil's quality, and the published fields. The rows are anvil, then foundation or force or both.

    None for what only seemed sudden because the record began there. `rails` are accelerations at
    which the recorder is known to end.
    """
    before = max(1, (blow.onset - blow.start) // 2)
    rests = [None] * len(channels) if blow.rest is None else blow.rest.tolist()
    quality, anvil, fields = _body(blow.samples[0], channels[0], sample_rate_hz, rests[0], rails)
    if blow.start == 0 and not anvil and _keeps_on(blow.samples[0]):
        return None
    if anvil:
        interval = blow.next_onset and blow.next_onset - blow.onset
        left = anvil.share_left((interval or blow.samples.shape[1]) / sample_rate_hz)
        fields["settled"] = left <= SETTLED_SHARE if interval or left <= SETTLED_SHARE else None
    for samples, channel, rest in zip(blow.samples[1:], channels[1:], rests[1:], strict=True):
        if channel.quantity == "force":
            fields["force_quality"] = own = _quality(samples, channel)
            if own is Quality.GOOD and sample_rate_hz >= SHOCK_RATE_HZ:
                fields["peak_force_kn"] = (
                    float(np.abs(samples - np.median(samples[:before])).max()) / 1e3
                )
            continue
        own, _, ground = _body(samples, channel, sample_rate_hz, rest, rails)
        fields |= {f"foundation_{key}": value for key, value in ground.items()} | {
            "foundation_quality": own
        }
        if ground.get("peak_velocity_mm_s") and fields.get("peak_velocity_mm_s"):
            fields["transmissibility"] = ground["peak_velocity_mm_s"] / fields["peak_velocity_mm_s"]
    return quality, fields


def _keeps_on(samples: Floats) -> bool:
    quarter = max(1, len(samples) // 4)
    return bool(samples[-quarter:].std() > 0.5 * samples[:quarter].std())


def _quality(samples: Floats, channel: Channel) -> Quality:
    """A clean shock rests at one level, which is no clipping: only its far side can be cut."""
    quality, rest = signal_quality(samples, channel, Quality.GOOD), np.median(samples)
    if quality is not Quality.CLIPPED:
        return quality
    if samples.min() <= channel.clip_levels[0] or samples.max() >= channel.clip_levels[1]:
        return quality
    reach = np.abs(samples - rest).max()
    cut = any(
        cut_at_top(side * samples)
        for side in (1, -1)
        if (side * (samples - rest)).max() > 0.3 * reach
    )
    return Quality.CLIPPED if cut else Quality.GOOD


def _body(
    samples: Floats, channel: Channel, rate_hz: float, rest: float | None, rails: Sequence[float]
) -> tuple[Quality, Motion | None, dict[str, Any]]:
    quality, swing = (
        _quality(samples, channel),
        np.abs(samples - (np.median(samples) if rest is None else rest)),
    )
    # A shock is so short that it may be cut for only a sample or two.
    if quality is Quality.GOOD and _flat_topped(samples, swing):
        quality = Quality.CLIPPED
    if quality not in (Quality.GOOD, Quality.CLIPPED):
        return quality, None, {}
    free_from = (
        int(np.flatnonzero(swing >= 0.97 * swing.max())[-1]) + 1
        if quality is Quality.CLIPPED
        else 0
    )
    motion = measure_motion(samples, rate_hz, free_from, rest)
    fields: dict[str, Any] = {}
    if quality is Quality.GOOD:
        fields["peak_acceleration_m_s2"] = float(swing.max()) if rate_hz >= SHOCK_RATE_HZ else None
        quality = quality if motion else Quality.NO_DECAY
    low_hz = channel.band_hz[0] if channel.band_hz else 0.0
    if motion and motion.frequency_hz < LEAST_ABOVE_BAND * low_hz:
        quality = Quality.BAND_LIMITED if quality is Quality.GOOD else quality
        motion = motion if motion.frequency_hz >= low_hz else None
    # The decay after a clipped shock still has the body's frequency and damping.
    if motion:
        keys = _PEAK_FIELDS + DECAY_FIELDS if quality is Quality.GOOD else DECAY_FIELDS
        fields |= {key: getattr(motion, key) for key in keys}
    if quality is Quality.GOOD and touches_rail(samples, rails):
        quality = Quality.TOUCHED_RAIL
    elif quality is Quality.GOOD and motion and not motion.confirmed:
        quality = Quality.MOTION_UNSURE
    return quality, motion, fields


def _flat_topped(samples: Floats, swing: Floats) -> bool:
    """The very same extreme three times, and far above its neighbours in size."""
    top = samples[int(swing.argmax())]
    at_top = samples == top
    nearly = np.count_nonzero(np.abs(samples - top) <= 0.01 * swing.max())
    return bool(at_top.sum() >= 3 and at_top.sum() > 0.7 * nearly and swing.max() > 0)
