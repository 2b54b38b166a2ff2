"""Load a site file, and check that everything in it refers to something real."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq.block import Channel
from daq.device import Device
from daq.errors import suggest
from daq.tomlfile import BadKey, key_error, read_toml, validate
from services.config.machines import BalancingConfig, Use
from services.config.names import ChannelRef
from services.config.site import SiteConfig
from services.config.wiring import FileLink, LiveLink, wire

_NOT_RMS = "is not an RMS velocity"


@dataclass(frozen=True)
class Site:
    """A checked site. Nothing has been opened yet, except to look into recordings."""

    path: Path
    config: SiteConfig
    links: list[LiveLink | FileLink]
    devices: Mapping[str, Device]

    @property
    def name(self) -> str:
        return self.config.site.name

    @property
    def data_dir(self) -> Path:
        return self.path.parent / self.config.site.data_dir.expanduser()

    def channel(self, ref: ChannelRef) -> Channel:
        return next(c for c in self.devices[ref.device].channels if c.name == ref.channel)


def load_site(path: Path) -> Site:
    """Raises InputError, which names file, key, cause and remedy."""
    return build_site(path, read_toml(path))


def build_site(path: Path, data: dict[str, Any]) -> Site:
    """As `load_site`, from tables already read. Relative paths count from the folder of `path`."""
    config = validate(SiteConfig, data, path)
    try:
        _check_links(config)
        links = [
            wire(name, link, own, path.parent)
            for name, link in config.links.items()
            if (own := {d: device for d, device in config.devices.items() if device.link == name})
        ]
        devices: dict[str, Device] = {d.name: d for link in links for d in link.devices}
        for name, machine in config.machines.items():
            for use in machine.uses():
                if problem := _find_problem(use, devices):
                    raise BadKey(["machines", name, *use.key], problem)
            for device in (device for device in machine.readings if device not in devices):
                raise BadKey(
                    ["machines", name, "readings"],
                    f"no device '{device}'; {suggest(device, devices)}",
                )
        site = Site(path, config, links, devices)
        for name, machine in config.machines.items():
            if machine.balancing:
                _check_stand(site, ["machines", name, "balancing"], machine.balancing)
    except BadKey as error:
        raise key_error(path, error.key, str(error)) from None
    return site


def _check_stand(site: Site, key: list[str], stand: BalancingConfig) -> None:
    quantities = [site.channel(ref).quantity for ref in stand.sensors]
    if "force" not in quantities:
        return
    if quantities != ["force", "force"] or len(set(stand.sensors)) < 2:
        raise BadKey([*key, "sensors"], "a hard-bearing stand has two load cells: left, then right")
    if stand.sensor_angle_deg is None:
        raise BadKey(
            [*key, "sensor_angle_deg"],
            "missing; give the turn from the tachometer's edge until its mark points the way that "
            "the load cells count as positive",
        )


def _check_links(config: SiteConfig) -> None:
    for name, device in config.devices.items():
        if device.link not in config.links:
            hint = suggest(device.link, config.links)
            raise BadKey(["devices", name, "link"], f"no link '{device.link}'; {hint}")
    owners: dict[str, str] = {}
    for name, link in config.links.items():
        if link.serial and owners.setdefault(port := os.path.realpath(link.serial), name) != name:
            raise BadKey(
                ["links", name, "serial"], f"'{owners[port]}' has this port; put both on that link"
            )


def _find_problem(use: Use, devices: Mapping[str, Device]) -> str | None:
    device, name = use.ref
    if device not in devices:
        return f"no device '{device}'; {suggest(device, devices)}"
    channels = {channel.name: channel for channel in devices[device].channels}
    fitting = [c.name for c in channels.values() if not _misfit(use, c)]
    if name not in channels:
        return f"'{device}' has no channel '{name}'; {suggest(name, fitting or channels)}"
    if misfit := _misfit(use, channels[name]):
        remedy = f"use {', '.join(fitting[:8])}" if fitting else "check the channel's unit"
        if misfit == _NOT_RMS and not fitting:
            remedy = 'if it is one, give it statistic = "rms" in its profile'
        return f"'{use.ref}' {misfit}; {remedy}"
    return None


def _misfit(use: Use, channel: Channel) -> str | None:
    if channel.quantity not in use.quantities:
        measures = "has no unit" if channel.quantity == "number" else f"measures {channel.quantity}"
        return f"{measures}, and {' or '.join(use.quantities)} is needed"
    if use.key[0] == "vibration" and channel.quantity == "velocity":
        return None if channel.statistic == "rms" else _NOT_RMS
    if use.key[0] in ("vibration", "tachometer", "balancing", "hammer") and not channel.waveform:
        return "is not sampled at a fixed rate, so it is no waveform"
    return None
