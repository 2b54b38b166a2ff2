"""Read each device of a site once."""

import time
from typing import Any

import numpy as np

from daq.block import Block, Channel
from daq.device import Device, LiveDevice
from daq.quality import Quality
from daq.units import shown_unit
from daq.worker import working
from services.core.config.loader import Site

# In the unit shown. Swapped words or bytes give such values.
_ABSURD = 1e9
# Fewer samples of a quiet sensor may all be equal by chance.
_LEAST_FLAT_SAMPLES = 64


def read_once(site: Site) -> list[dict[str, Any]]:
    """A waveform is given as its mean and its RMS about that mean."""
    heard: dict[str, dict[str, dict[str, Any]]] = {name: {} for name in site.devices}

    def keep(block: Block) -> None:
        for row, channel in enumerate(block.channels):
            heard[block.device].setdefault(
                channel.name, _reading(block, row, site.devices[block.device])
            )

    for device in site.devices.values():
        device.sink = keep
    with working([link.worker() for link in site.links]):
        began_s = time.monotonic()
        while not all(
            _settled(d, heard[d.name], time.monotonic() - began_s) for d in site.devices.values()
        ):
            time.sleep(0.05)
    devices = []
    for name, device in site.devices.items():
        report, readings = device.health.report(), list(heard[name].values())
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


def quality_of(block: Block, row: int) -> Quality:
    """What acquisition said of a channel, unless its samples show something worse."""
    channel, said = block.channels[row], block.quality[row]
    samples = block.samples[row][np.isfinite(block.samples[row])]
    if not len(samples):
        return said
    low, high = float(samples.min()), float(samples.max())
    most = _ABSURD * shown_unit(channel.quantity).factor
    least = 0 if channel.statistic == "rms" else -most
    if channel.quantity != "number" and (low < least or high > most):
        return Quality.INVALID
    if channel.waveform and said in (Quality.GOOD, Quality.UNCALIBRATED):
        if low <= channel.clip_levels[0] or high >= channel.clip_levels[1]:
            return Quality.CLIPPED
        vibrates = channel.quantity in ("acceleration", "velocity")
        if vibrates and low == high and len(samples) >= _LEAST_FLAT_SAMPLES:
            return Quality.STUCK
    return said


def has_unit(channel: Channel) -> bool:
    """An uncalibrated input's numbers are only shares of its full scale."""
    return channel.calibrated and channel.quantity not in ("number", "pulse")


def _rates(device: Device) -> dict[str, float | None]:
    stated_hz = measured_hz = None
    if isinstance(device, LiveDevice):
        stated_hz, measured_hz = device.sample_rate_hz, device.measured_rate_hz
    return {
        "stated_rate_hz": stated_hz,
        "measured_rate_hz": measured_hz and float(f"{measured_hz:.5g}"),
    }


def _settled(device: Device, heard: dict[str, Any], waited_s: float) -> bool:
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


def _reading(block: Block, row: int, device: Device) -> dict[str, Any]:
    channel = block.channels[row]
    unit = shown_unit(channel.quantity)
    values = block.samples[row].astype(np.float64) / unit.factor
    values = values[np.isfinite(values)]
    sent = _as_sent(device, channel.name) if len(values) and channel.calibrated else None
    return {
        "channel": channel.name,
        "value": float(f"{values.mean():.7g}") if len(values) else None,
        "rms": float(f"{values.std():.4g}") if len(values) > 1 else None,
        "unit": unit.symbol if has_unit(channel) else None,
        "quality": str(quality_of(block, row)),
        "device_reading": sent,
    }


def _as_sent(device: Device, name: str) -> str | None:
    sent = device.last_readings if isinstance(device, LiveDevice) else None
    if sent is None or name not in sent.names:
        return None
    row = sent.names.index(name)
    return f"{sent.values[row].mean():.7g} {sent.units[row]}".removesuffix(" 1")
