"""Read each device of a site once."""

import time
from typing import Any

import numpy as np

from daq.block import Block
from daq.device import Device
from daq.quality import Quality
from daq.units import shown_unit
from daq.worker import working
from services.config.loader import Site


def read_once(site: Site) -> list[dict[str, Any]]:
    """A waveform is given as its mean and its RMS about that mean."""
    heard: dict[str, dict[str, dict[str, Any]]] = {name: {} for name in site.devices}

    def keep(block: Block) -> None:
        for row, channel in enumerate(block.channels):
            heard[block.device].setdefault(channel.name, _reading(block, row))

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
        devices.append({"name": name, "ok": answered, "detail": detail, "readings": readings})
    return devices


def _settled(device: Device, heard: dict[str, Any], waited_s: float) -> bool:
    report = device.health.report()
    waveforms = {channel.name for channel in device.channels if channel.waveform}
    if heard and waveforms <= heard.keys():
        return True
    gave_up = not heard and (
        report.errors.get("link", 0) > 0 or report.errors.get("timeout", 0) > 1
    )
    return gave_up or waited_s > min(60.0, device.health.silent_after_s + 30 * bool(heard))


def _reading(block: Block, row: int) -> dict[str, Any]:
    channel = block.channels[row]
    unit = shown_unit(channel.quantity)
    values = block.samples[row].astype(np.float64) / unit.factor
    values = values[np.isfinite(values)]
    return {
        "channel": channel.name,
        "value": float(f"{values.mean():.7g}") if len(values) else None,
        "rms": float(f"{values.std():.4g}") if len(values) > 1 else None,
        "unit": None if channel.quantity in ("number", "pulse") else unit.symbol,
        "quality": str(block.quality[row]),
    }
