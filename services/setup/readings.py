"""Jobs that read one device through its profile: live values, and a steady reading."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from daq.block import Block, Floats
from daq.device import Device, LiveDevice
from daq.errors import DeviceError, InputError, Stopped, suggest
from daq.quality import Quality
from daq.units import Unit, shown_unit
from daq.worker import working
from services.commissioning.first_look import Newest, has_unit, quality_of
from services.core.config.acquisition import ChannelConfig
from services.core.config.loader import Site
from services.setup.bench import Bench, Job
from services.setup.desk import Desk
from services.setup.draft import Draft

_STEADY_S, _LEAST_READINGS, _MOST_WAIT_S = 2.0, 3, 30.0


def site_of_one(desk: Desk, draft: Draft, name: str, without: str | None = None) -> Site:
    """A site of that device alone, perhaps `without` one channel's tare and calibration."""
    devices = draft.tables.get("devices", {})
    if name not in devices:
        raise InputError(f"no sensor '{name}'; {suggest(name, devices)}")
    device = dict(devices[name])
    link = draft.tables["links"].get(device["link"], {})
    if "file" in link:
        raise InputError(f"'{name}' is played from a file, so there is nothing to try")
    device["channels"] = {k: v for k, v in device.get("channels", {}).items() if k != without}
    tables = {"links": {device["link"]: link}, "devices": {name: device}}
    return desk.build(replace(draft, tables={"site": draft.tables["site"], **tables}))


def watch(bench: Bench, site: Site, job: Job) -> None:
    """A waveform is shown as its RMS about its mean."""
    heard = Newest()
    with _listening(bench, site, job, heard.add) as device:
        while not job.stop.wait(0.2):
            report = device.health.report()
            gone = report.online is False
            blocks = list(heard.blocks.copy().values()) if heard.full and not gone else []
            job.result = {
                "problem": report.detail if not blocks else None,
                "readings": [_shown(block, site) for block in blocks],
            }


def steady_reading(bench: Bench, site: Site, channel: str, job: Job) -> None:
    """The mean and spread over some seconds, in the channel's own unit."""
    (name,) = site.devices
    unit, parts, doubts = _own_unit(site, name, channel), list[Floats](), set[Quality]()

    def keep(block: Block) -> None:
        for row in (row for row, one in enumerate(block.channels) if one.name == channel):
            parts.append((block.samples[row].astype(np.float64) - unit.offset) / unit.factor)
            doubts.update({quality_of(block, row)} - {Quality.GOOD})

    with _listening(bench, site, job, keep) as device:
        began_s = time.monotonic()
        while len(parts) < _LEAST_READINGS or time.monotonic() - began_s < _STEADY_S:
            if job.stop.wait(0.1):
                raise Stopped
            if time.monotonic() - began_s > _MOST_WAIT_S:
                cause = device.health.report().detail or "too few readings came; check the link"
                raise DeviceError("timeout", f"{name}: {cause}")
    values = np.concatenate(parts)
    if doubts or not np.isfinite(values).all():
        flagged = ", ".join(sorted(doubts)) or "invalid"
        raise DeviceError("refused", f"the reading is flagged {flagged}; let it settle, and repeat")
    job.result = {
        "reading": float(f"{values.mean():.7g}"),
        "spread": float(f"{values.std():.2g}"),
        "unit": unit.printed,
    }


@contextlib.contextmanager
def _listening(
    bench: Bench, site: Site, job: Job, keep: Callable[[Block], None]
) -> Iterator[Device]:
    """A device that is being measured just so is overheard, and the site loses nothing."""
    (link,), (device,) = site.links, site.devices.values()
    running = bench.service.site if bench.service else None
    if running and _runs_alike(running, site, device.name):
        device = running.devices[device.name]
        measure = device.sink

        def both(block: Block) -> None:
            measure(block)
            keep(block)

        device.sink = both
        try:
            yield device
        finally:
            device.sink = measure
    else:
        device.sink = keep
        with bench.holding(link.config, job), working([link.worker()]):
            yield device


def _runs_alike(running: Site, site: Site, name: str) -> bool:
    config = site.config.devices[name]
    return (
        running.config.devices.get(name) == config
        and running.config.links[config.link] == site.config.links[config.link]
    )


def _own_unit(site: Site, name: str, channel: str) -> Unit:
    device = site.devices[name]
    assert isinstance(device, LiveDevice)
    if channel not in device.profile.channels:
        raise InputError(f"no channel '{channel}'; {suggest(channel, device.profile.channels)}")
    own = site.config.devices[name].channels.get(channel, ChannelConfig())
    return own.true_unit(device.profile.channels[channel])


def _shown(block: Block, site: Site) -> dict[str, Any]:
    (channel,) = block.channels
    unit = shown_unit(channel.quantity)
    # A scale that was set up in kg is checked against weights in kg.
    if channel.quantity == "force":
        unit = _own_unit(site, block.device, channel.name)
    values = block.samples[0].astype(np.float64) / unit.factor
    values, value = values[np.isfinite(values)], None
    swings = len(values) > 1 and channel.quantity in ("acceleration", "velocity")
    if len(values):
        value = float(f"{values.std() if swings else values.mean():.6g}")
    symbol = unit.printed if has_unit(channel) else ""
    return {
        "channel": channel.name,
        "value": value,
        "unit": f"{symbol} RMS".strip() if swings else symbol,
        "quality": str(quality_of(block, 0)),
    }
