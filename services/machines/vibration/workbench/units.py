"""The units in which a view is shown."""

import math
from dataclasses import dataclass

from daq.errors import InputError
from daq.units import GRAVITY_M_S2
from services.machines.vibration.workbench.address import Address, Quantity

# How often acceleration is integrated to give each quantity. A channel calls displacement "length".
INTEGRATIONS = {"acceleration": 0, "velocity": 1, "displacement": 2, "length": 2}
QUANTITIES: tuple[Quantity, ...] = ("acceleration", "velocity", "displacement")
# Each unit, and how many of it make one SI unit.
_UNITS = {
    "metric": (("m/s²", 1.0), ("mm/s", 1e3), ("µm", 1e6)),
    "inch": (("g", 1 / GRAVITY_M_S2), ("in/s", 1 / 0.0254), ("mil", 1e3 / 0.0254)),
}
_SCALES = {"rms": ("RMS", 1.0), "peak": ("peak", math.sqrt(2)), "pp": ("pk-pk", 2 * math.sqrt(2))}


@dataclass(frozen=True)
class Unit:
    """A value in SI units times `factor` is one in `symbol`."""

    title: str
    symbol: str
    factor: float


def sample_unit(quantity: Quantity, address: Address) -> Unit:
    return Unit(quantity.capitalize(), *_UNITS[address.units][INTEGRATIONS[quantity]])


def line_unit(quantity: Quantity, address: Address) -> Unit:
    """For a sine that is known by its RMS."""
    unit, (word, factor) = sample_unit(quantity, address), _SCALES[address.scale]
    return Unit(unit.title, f"{unit.symbol} {word}", unit.factor * factor)


def frequency_unit(address: Address, speed_rpm: float | None) -> Unit:
    if address.axis == "hz":
        return Unit("Frequency", "Hz", 1.0)
    if address.axis == "cpm":
        return Unit("Frequency", "CPM", 60.0)
    if not speed_rpm:
        raise InputError("orders need a steady speed; type it under Speed, or choose Hz")
    return Unit("Frequency", "orders", 60 / speed_rpm)
