"""Tare or zero a device: the only writes that a user can ask for."""

import re
import time
from typing import Literal

from daq.drivers.modbus_unit import ModbusUnit
from daq.errors import DeviceError, InputError, suggest
from daq.links import Link
from daq.profiles.streams import TextCommand
from daq.protocols.modbus import ModbusRefusal
from services.core.config.loader import Site
from services.core.config.wiring import LiveLink

# A balance answers only once its reading is stable.
_ANSWER_S = 10.0


def send_command(site: Site, device_name: str, command: Literal["tare", "zero"]) -> bool:
    """True if the device confirmed it; False if its protocol has no confirmation."""
    live = {
        d.name: (link, d) for link in site.links if isinstance(link, LiveLink) for d in link.devices
    }
    if device_name not in live:
        raise InputError(
            f"{site.path}: no live device '{device_name}'; {suggest(device_name, live)}"
        )
    wired, device = live[device_name]
    profile = device.profile
    if profile.protocol == "modbus" and command in profile.commands:
        try:
            with wired.link() as link:
                ModbusUnit(device).write(wired.bus().master(link), profile.commands[command])
        except ModbusRefusal as refusal:
            hint = "; the load may be moving, or too large for that" * (refusal.code == 3)
            raise DeviceError(refusal.cause, f"{device_name}: {refusal}{hint}") from None
        return True
    if profile.protocol == "text" and command in profile.commands:
        with wired.link() as link:
            return _send_text(link, profile.commands[command])
    raise InputError(
        f"the profile of '{device_name}' has no {command} command; "
        "give the channel a 'tare' in the site file instead, as 'check --live' shows under 'The device says'"
    )


def _send_text(link: Link, command: TextCommand) -> bool:
    link.drain(0.1, at_most_s=0.3)
    link.write(command.send.encode())
    if command.done is None:
        link.pause(0.2)  # let it leave the port before the port closes
        return False
    heard, deadline_s = "", time.monotonic() + _ANSWER_S
    while (left_s := deadline_s - time.monotonic()) > 0:
        heard = heard[-4096:] + link.read(left_s).decode("latin-1")
        for line in re.split(r"[\r\n]+", heard)[:-1]:
            if re.fullmatch(command.done, line):
                return True
            is_echo = line.split() == command.send.split()
            if not is_echo and line.split()[:1] == command.send.split()[:1]:
                raise DeviceError(
                    "refused", f"the device answered '{line}'; unload it, let it settle and repeat"
                )
    raise DeviceError(
        "timeout", "the device did not confirm; check the link, let it settle and repeat"
    )
