"""Read each device of a site once."""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from daq.block import Block, Channel
from daq.device import Device, LiveDevice
from daq.protocols.readings import Readings
from daq.quality import Quality
from daq.units import shown_unit
from daq.worker import working
from services.commissioning.first_look import Newest, has_unit, quality_of
from services.core.config.loader import Site

# A stream that breaks off must not hold up the answer.
_MOST_GATHERING_S = 2.0
_MOST_SENT_KEPT = 200


def read_once(site: Site) -> list[dict[str, Any]]:
    """A waveform is given as its mean and its RMS about that mean."""
    heard = {name: Newest() for name in site.devices}
    sent = {name: deque[Readings](maxlen=_MOST_SENT_KEPT) for name in site.devices}

    def keep(block: Block) -> None:
        heard[block.device].add(block)
        device = site.devices[block.device]
        if isinstance(device, LiveDevice) and device.last_readings is not None:
            sent[block.device].append(device.last_readings)

    for device in site.devices.values():
        device.sink = keep
    with working([link.worker() for link in site.links]):
        began_s = time.monotonic()
        while not all(
            _settled(d, heard[d.name].blocks, time.monotonic() - began_s)
            for d in site.devices.values()
        ):
            time.sleep(0.05)
        until_s = time.monotonic() + _MOST_GATHERING_S
        while not all(one.full for one in heard.values()) and time.monotonic() < until_s:
            time.sleep(0.05)
    devices = []
    for name, device in site.devices.items():
        report = device.health.report()
        readings = [_reading(block, sent[name]) for block in heard[name].blocks.values()]
        answered = any(
            r["value"] is not None and r["quality"] != Quality.RATE_MISMATCH for r in readings
        )
        detail = report.detail or (
            None if answered else "no channel gave a value; see each one's quality"
        )
        if absurd := [
            r["channel"] for r in readings if r["value"] and r["quality"] == Quality.INVALID
        ]:
            answered = False
            detail = f"{', '.join(absurd)} cannot be true; check type, order and scale with 'rigpulse probe'"
        devices.append(
            {"name": name, "ok": answered, "detail": detail, "readings": readings} | _rates(device)
        )
    return devices


def _rates(device: Device) -> dict[str, float | None]:
    stated_hz = measured_hz = None
    if isinstance(device, LiveDevice):
        stated_hz, measured_hz = device.sample_rate_hz, device.measured_rate_hz
    return {
        "stated_rate_hz": stated_hz,
        "measured_rate_hz": measured_hz and float(f"{measured_hz:.5g}"),
    }


def _settled(device: Device, heard: dict[str, Block], waited_s: float) -> bool:
    report = device.health.report()
    waveforms = {channel.name for channel in device.channels if channel.waveform}
    if heard and waveforms <= heard.keys():
        return True
    gave_up = not heard and (
        report.errors.get("link", 0) > 0 or report.errors.get("timeout", 0) > 1
    )
    # A stream that is online may still be held back until its rate is confirmed.
    alive = bool(heard or report.online)
    return gave_up or waited_s > min(60.0, device.health.silent_after_s + 55 * alive)


def _reading(block: Block, sent: Sequence[Readings]) -> dict[str, Any]:
    (channel,) = block.channels
    unit = shown_unit(channel.quantity)
    values = block.samples[0].astype(np.float64) / unit.factor
    values = values[np.isfinite(values)]
    as_sent = _as_sent(sent, channel) if len(values) and channel.calibrated else None
    return {
        "channel": channel.name,
        "value": float(f"{values.mean():.7g}") if len(values) else None,
        "rms": float(f"{values.std():.4g}") if len(values) > 1 else None,
        "unit": unit.symbol if has_unit(channel) else None,
        "quality": str(quality_of(block, 0)),
        "device_reading": as_sent,
    }


def _as_sent(sent: Sequence[Readings], channel: Channel) -> str | None:
    """In the device's own unit: the newest value, or the mean of a waveform."""
    rows = [(one, one.names.index(channel.name)) for one in sent if channel.name in one.names]
    if not rows:
        return None
    newest, newest_row = rows[-1]
    used = rows if channel.waveform else rows[-1:]
    mean = np.concatenate([one.values[row] for one, row in used]).mean()
    return f"{mean:.7g} {newest.units[newest_row]}".removesuffix(" 1")
