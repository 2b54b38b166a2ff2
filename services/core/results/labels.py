"""A field's name as words and a unit, for people."""

import math
from typing import Any

_UNITS = {
    "mm_s": "mm/s", "m_s2": "m/s²", "g_mm": "g·mm", "n_m": "N·m", "m_h": "m/h", "hz": "Hz", "um": "µm",
    "rpm": "rpm", "deg": "°", "kn": "kN", "c": "°C", "m": "m", "mm": "mm", "s": "s", "h": "h",
    "kw": "kW", "mpa": "MPa", "g": "g", "days": "days", "percent": "%",
    "kpa": "kPa", "per_min": "a minute", "m_s": "m/s", "kn_mm": "kN/mm", "kn_m_deg": "kN·m/°", "kn_m": "kN·m",
    "ms": "ms", "mb": "MB", "pa": "Pa", "kg": "kg", "mn_m": "MN/m",
    "n": "N", "w": "W", "rad": "rad", "rad_s": "rad/s", "m3": "m³", "m3_s": "m³/s", "kg_m3": "kg/m³",
}  # fmt: skip
_WORDS = {"rms": "RMS", "rop": "penetration", "min": "lowest", "max": "highest"}
_WHOLE = {"u_per_g_mm": "Permissible unbalance", "e_per_um": "Permissible eccentricity"}
_WHOLE |= {"blows_per_min": "Rate of blows"}
_WORDS |= {f"order{order}": f"{order}×" for order in range(1, 11)}


def label_and_unit(field: str) -> tuple[str, str]:
    suffix = max((suffix for suffix in _UNITS if field.endswith("_" + suffix)), key=len, default="")
    if field in _WHOLE:
        return _WHOLE[field], _UNITS[suffix]
    words = field.removesuffix("_" + suffix).split("_")
    label = " ".join(_WORDS.get(word, word) for word in words)
    return label[0].upper() + label[1:], _UNITS.get(suffix, "")


def is_direction(field: str) -> bool:
    """An angle, whose plain mean misleads: 359° and 1° do not make 180°."""
    return label_and_unit(field)[1] == "°"


def with_unit(value: float, field: str) -> str:
    digits = f"{value:.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    return f"{digits} {label_and_unit(field)[1]}".strip()


def heading(field: str) -> str:
    return ", ".join(filter(None, label_and_unit(field)))


_CONTROLS = dict.fromkeys([*range(32), *range(127, 160)], "?")


def show(value: Any, digits: int = 4) -> str:
    """A cell's text: a dash for no value, and a float to `digits` significant figures."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value).translate(_CONTROLS)
    if value and 1e-4 <= abs(value) < 1e9:
        digits = max(digits, math.floor(math.log10(abs(value))) + 2)
    return f"{value:.{digits}g}"
