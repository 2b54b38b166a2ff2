"""The serial ports of this machine, by the names that survive replugging."""

from pathlib import Path
from typing import Any

from serial.tools import list_ports

_STABLE = Path("/dev/serial")


def stable_names(port: str, root: Path = _STABLE) -> list[str]:
    """By the adapter's identity first, then by the socket that it is plugged into."""
    links = [*sorted(root.glob("by-id/*")), *sorted(root.glob("by-path/*"))]
    return [str(link) for link in links if link.resolve() == Path(port).resolve()]


def list_serial_ports(root: Path = _STABLE) -> list[dict[str, Any]]:
    ports = []
    for port in sorted(list_ports.comports(), key=lambda port: port.device):
        names = stable_names(port.device, root)
        # Adapters with no serial number share one by-id name, so only the socket tells them apart.
        best = (names[0] if port.serial_number else names[-1]) if names else port.device
        description = None if port.description == "n/a" else port.description
        ports.append({"name": best, "device": port.device, "description": description})
    return ports
