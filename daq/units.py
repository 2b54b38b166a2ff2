"""Units and their conversion to SI, which happens once, where samples enter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Literal

from daq.errors import list_choices

Quantity = Literal[
    "acceleration", "velocity", "length", "force", "torque", "speed", "pressure", "flow",
    "temperature", "frequency", "power", "angle", "time", "volume", "density", "pulse", "number",
]  # fmt: skip

GRAVITY_M_S2 = 9.80665
RAD_S_PER_RPM = math.pi / 30
_LBF_N = 0.45359237 * GRAVITY_M_S2
_FT_M = 0.3048
_GALLON_M3 = 3.785411784e-3

# The first unit of each quantity is the one that blocks carry. A scale's mass is the force
# that it bears. Where two quantities share a spelling (g), the earlier one is the default.
_FACTORS: dict[Quantity, dict[str, float]] = {
    "acceleration": {
        "m/s2": 1, "g": GRAVITY_M_S2, "mg": GRAVITY_M_S2 / 1e3, "mm/s2": 1e-3, "cm/s2": 1e-2,
        "in/s2": 0.0254, "ft/s2": _FT_M,
    },
    "velocity": {
        "m/s": 1, "mm/s": 1e-3, "um/s": 1e-6, "in/s": 0.0254, "m/min": 1 / 60, "m/h": 1 / 3600,
        "ft/h": _FT_M / 3600, "cm/s": 1e-2, "nm/s": 1e-9, "mil/s": 25.4e-6, "uin/s": 25.4e-9,
    },
    "length": {
        "m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "ft": _FT_M, "in": 0.0254, "mil": 25.4e-6,
    },
    "force": {
        "N": 1, "daN": 10, "kN": 1e3, "kdaN": 1e4, "MN": 1e6, "kgf": GRAVITY_M_S2,
        "kkgf": 1e3 * GRAVITY_M_S2, "tf": 1e3 * GRAVITY_M_S2, "lbf": _LBF_N, "klbf": 1e3 * _LBF_N,
        "mg": GRAVITY_M_S2 / 1e6, "g": GRAVITY_M_S2 / 1e3, "kg": GRAVITY_M_S2,
        "t": 1e3 * GRAVITY_M_S2, "lb": _LBF_N, "lbs": _LBF_N, "oz": _LBF_N / 16,
    },
    "torque": {
        "N.m": 1, "daN.m": 10, "kN.m": 1e3, "kgf.m": GRAVITY_M_S2, "kg.m": GRAVITY_M_S2,
        "ft.lbf": _FT_M * _LBF_N, "kft.lbf": 1e3 * _FT_M * _LBF_N, "in.lbf": 0.0254 * _LBF_N,
    },
    "speed": {"rad/s": 1, "rpm": RAD_S_PER_RPM, "rev/s": 2 * math.pi, "deg/s": math.pi / 180},
    "pressure": {
        "Pa": 1, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "atm": 101325, "psi": _LBF_N / 0.0254**2,
    },
    "flow": {
        "m3/s": 1, "m3/min": 1 / 60, "m3/h": 1 / 3600, "L/s": 1e-3, "L/min": 1e-3 / 60,
        "gal/min": _GALLON_M3 / 60,
    },
    "temperature": {"degC": 1, "degF": 5 / 9, "K": 1},
    "frequency": {"Hz": 1, "kHz": 1e3, "1/min": 1 / 60},
    "power": {"W": 1, "kW": 1e3},
    "angle": {"rad": 1, "deg": math.pi / 180},
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600},
    "volume": {"m3": 1, "L": 1e-3, "bbl": 42 * _GALLON_M3},
    "density": {"kg/m3": 1, "lb/gal": 0.45359237 / _GALLON_M3},
    "pulse": {"pulse": 1},
    "number": {"1": 1, "count": 1, "%": 1, "V": 1, "mV": 1e-3, "mA": 1, "mmho": 1},
}  # fmt: skip
_OFFSETS = {"degF": -32 * 5 / 9, "K": -273.15}
_SIGNS = str.maketrans(
    {"²": "2", "³": "3", "^": "", " ": "", "µ": "u", "μ": "u", "·": ".", "*": ".", "°": "deg"}
)
_ALIASES = {
    "Nm": "N.m", "kNm": "kN.m", "m/s/s": "m/s2", "ms-2": "m/s2", "m.s-2": "m/s2", "m/sec2": "m/s2",
    "G": "g", "gn": "g", "g's": "g", "RPM": "rpm", "r/min": "rpm", "l/min": "L/min", "sec": "s",
    "seconds": "s", "℃": "degC", "counts": "count", "Volts": "V", "Newtons": "N",
    "м/с2": "m/s2", "мм/с": "mm/s",
    "с": "s", "мс": "ms", "об/мин": "rpm", "об/хв": "rpm", "м": "m", "кН": "kN",
    "тс": "tf", "кгс": "kgf", "Н.м": "N.m", "кН.м": "kN.m", "л/с": "L/s", "л/мин": "L/min",
    "атм": "atm", "бар": "bar", "кПа": "kPa", "МПа": "MPa", "мм": "mm", "Гц": "Hz",
    "mm/sec": "mm/s", "in/sec": "in/s", "inch/s": "in/s", "ips": "in/s", "IPS": "in/s", "m/sec": "m/s",
    "mm/sec2": "mm/s2", "in/sec2": "in/s2", "mils": "mil", "thou": "mil", "inch": "in",
    "micron": "um", "microns": "um", "мкм": "um", "Volt": "V", "volt": "V", "volts": "V",
    "second": "s", "msec": "ms", "milliseconds": "ms", "usec": "us", "microseconds": "us",
    "nanoseconds": "ns", "minutes": "min",
    "NM": "N.m", "KN": "kN", "KNM": "kN.m", "Gal": "cm/s2", "cpm": "1/min", "CPM": "1/min",
}  # fmt: skip


@dataclass(frozen=True)
class Unit:
    """SI value = value × factor + offset. Temperatures are carried in °C."""

    symbol: str
    quantity: Quantity
    factor: float
    offset: float = 0.0

    @property
    def printed(self) -> str:
        signs = {"degC": "°C", "deg": "°", "m/s2": "m/s²", "N.m": "N·m", "1": "", "pulse": ""}
        return signs.get(self.symbol, self.symbol)


def si_symbol(quantity: Quantity) -> str:
    return next(iter(_FACTORS[quantity]))


def find_unit(text: str, quantity: Quantity | None = None) -> Unit | None:
    """The unit that `text` spells, among those of `quantity` if given."""
    symbol = text.translate(_SIGNS)
    symbol = _ALIASES.get(symbol, symbol)
    for candidate in [quantity] if quantity else _FACTORS:
        if symbol in _FACTORS[candidate]:
            return Unit(symbol, candidate, _FACTORS[candidate][symbol], _OFFSETS.get(symbol, 0.0))
    return None


def require_unit(text: str, quantity: Quantity | None = None) -> Unit:
    """As `find_unit`, but raise ValueError with the nearest spelling or the choices."""
    unit = find_unit(text, quantity)
    if unit is None:
        what = f"a unit of {quantity}" if quantity else "a known unit"
        other = find_unit(text)
        but = f", but of {other.quantity}" if other and other.quantity != "number" else ""
        hint = spelling_hint(text, [quantity] if quantity else list(_FACTORS))
        raise ValueError(f"'{text}' is not {what}{but}; {hint}")
    return unit


def spelling_hint(text: str, quantities: Sequence[Quantity]) -> str:
    """The unit that was meant, or else the choices.

    A slip of the pen never leads to another quantity: mm/s2 for mm/s would turn a bad machine good.
    """
    wrong = {"C": "degC", "F": "degF"}.get(text, text).translate(_SIGNS).lower()
    likeness = {
        (symbol, quantity): SequenceMatcher(None, wrong, symbol.lower()).ratio()
        for quantity, table in _FACTORS.items()
        for symbol in table
    }
    best, quantity = max(likeness, key=lambda one: (likeness[one], one[1] in quantities))
    least = likeness[best, quantity] - (0 if likeness[best, quantity] == 1 else 0.15)
    rivals = [one for one, ratio in likeness.items() if ratio >= least and one[0] != best]
    if (
        likeness[best, quantity] >= 0.6
        and quantity in quantities
        and all(other == quantity for _, other in rivals)
    ):
        return f"did you mean '{best}'?"
    if likeness[best, quantity] >= 0.6 and len(quantities) == len(_FACTORS):
        # Nothing says what is measured, so each candidate is shown with its quantity.
        near = [(best, quantity), *sorted(rivals, key=likeness.__getitem__, reverse=True)[:3]]
        return "did you mean " + " or ".join(f"'{symbol}' ({what})" for symbol, what in near) + "?"
    return list_choices(list(dict.fromkeys(unit for one in quantities for unit in _FACTORS[one])))


def shown_unit(quantity: Quantity) -> Unit:
    """The unit in which people usually read a quantity."""
    usual = {
        "velocity": "mm/s",
        "force": "kN",
        "speed": "rpm",
        "pressure": "kPa",
        "flow": "L/min",
        "angle": "deg",
    }
    return require_unit(usual.get(quantity, si_symbol(quantity)), quantity)


def unit_table() -> dict[Quantity, list[str]]:
    """Every unit, by quantity, SI first."""
    return {quantity: list(factors) for quantity, factors in _FACTORS.items()}
