"""Links move bytes and give them no meaning."""

from daq.links.base import Link
from daq.links.serial_port import SerialLink, SerialSettings
from daq.links.tcp import TcpLink

__all__ = ["Link", "SerialLink", "SerialSettings", "TcpLink"]
