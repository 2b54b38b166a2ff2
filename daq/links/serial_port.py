"""A serial port, through pyserial."""

import contextlib
import errno
import re
import select
import sys
from collections.abc import Iterator
from typing import Annotated, Literal

import serial
from pydantic import Field

from daq.errors import LinkError, SettingRefused
from daq.links.base import Link
from daq.tomlfile import Table

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)

Baud = Annotated[int, Field(ge=300, le=12_000_000)]
Parity = Literal["none", "even", "odd"]

_REMEDIES = {
    errno.ENOENT: "no such port; plug the adapter in, or list the ports with 'rigpulse scan'",
    errno.EACCES: "permission denied; add the user to the 'dialout' group",
    errno.EPERM: (
        "the system forbids this device; under systemd, restart the service with the adapter "
        "plugged in, or allow its driver with a DeviceAllow= line in the unit"
    ),
    errno.EAGAIN: "in use by another program; stop that one first",
    errno.EBUSY: "in use by another program; stop that one first",
}
# On Windows, pyserial gives only the text of the system's error, in the user's language, such as
# "PermissionError(13, 'Access is denied.', None, 5)". The last number is Windows' own code.
_WINDOWS_CODE = re.compile(r"Error\(\d+, .*, None, (\d+)\)", re.DOTALL)
_UNPLUGGED = "the adapter is gone or has stopped working; plug it in again"
_WINDOWS_REMEDIES = {
    2: _REMEDIES[errno.ENOENT],
    3: _REMEDIES[errno.ENOENT],
    5: _REMEDIES[errno.EBUSY],
    32: _REMEDIES[errno.EBUSY],
    **dict.fromkeys((22, 31, 433, 995, 1167), _UNPLUGGED),
}
_WINDOWS_INVALID_PARAMETER = 87


class SerialSettings(Table):
    baud: Baud = 9600
    data_bits: Literal[7, 8] = 8
    parity: Parity = "none"
    stop_bits: Literal[1, 2] = 1
    # Some boards are held in reset while these lines are on, and some adapters are fed by them.
    dtr: bool = True
    rts: bool = True

    @property
    def character_s(self) -> float:
        return (1 + self.data_bits + (self.parity != "none") + self.stop_bits) / self.baud

    def __str__(self) -> str:
        return f"{self.baud} {self.data_bits}{self.parity[0].upper()}{self.stop_bits}"


class SerialLink(Link):
    def __init__(self, port: str, settings: SerialSettings) -> None:
        super().__init__(port)
        self.character_s = settings.character_s
        self._settings = settings
        self._port = serial.Serial(
            baudrate=settings.baud,
            bytesize=settings.data_bits,
            parity=settings.parity[0].upper(),
            stopbits=settings.stop_bits,
            timeout=0.02,
            write_timeout=1.0,
            exclusive=True,
        )
        self._port.port = port
        self._port.dtr, self._port.rts = settings.dtr, settings.rts

    def open(self) -> None:
        with self._failing_as_link_error(opening=True):
            try:
                self._port.open()
            except _FAILURES as error:
                if _is_refused_setting(error):
                    raise SettingRefused(
                        f"{self.name}: the port cannot be set to {self._settings}; "
                        "choose another baud or parity, or another adapter"
                    ) from error
                raise
        if sys.platform != "win32" and self._settings.parity != "none":
            # pyserial leaves parity unchecked. Checked, a damaged character becomes NUL, which
            # no parser accepts. Not every adapter can do it.
            with contextlib.suppress(termios.error):
                attributes = termios.tcgetattr(self._port.fileno())
                attributes[0] = attributes[0] & ~termios.IGNPAR | termios.INPCK
                termios.tcsetattr(self._port.fileno(), termios.TCSANOW, attributes)

    def close(self) -> None:
        with contextlib.suppress(*_FAILURES):
            self._port.close()

    def write(self, data: bytes) -> None:
        with self._failing_as_link_error():
            self._port.write(data)

    def _receive(self, timeout_s: float) -> bytes:
        with self._failing_as_link_error():
            # One long wait, where pyserial's fixed timeout would make many short ones.
            if sys.platform != "win32" and not select.select([self._port], [], [], timeout_s)[0]:
                return b""
            first = self._port.read(1) if timeout_s else b""
            waiting = self._port.in_waiting
            return first + self._port.read(waiting) if waiting else first

    @contextlib.contextmanager
    def _failing_as_link_error(self, opening: bool = False) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            # A handle kept open makes a replugged adapter come back under another name.
            self.close()
            raise LinkError(f"{self.name}: {_remedy(error, opening)}") from error


def _windows_code(error: Exception) -> int | None:
    match = _WINDOWS_CODE.search(str(error))
    return int(match[1]) if match else None


def _is_refused_setting(error: Exception) -> bool:
    return (
        isinstance(error, ValueError)
        or error.args[:1] == (errno.EINVAL,)
        or _windows_code(error) == _WINDOWS_INVALID_PARAMETER
    )


def _remedy(error: Exception, opening: bool) -> str:
    if (code := _windows_code(error)) is None:
        remedy = _REMEDIES.get(getattr(error, "errno", None) or 0)
    elif code == 5 and not opening:  # access to a port that is open ends with its adapter
        remedy = _UNPLUGGED
    else:
        remedy = _WINDOWS_REMEDIES.get(code)
    return remedy or f"{error}; check the adapter"
