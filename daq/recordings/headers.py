"""What a column's heading, and the notes above a table, say."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from daq.units import find_unit

_BRACKETED = re.compile(r".*[(\[]\s*([^()\[\]]*?)\s*[)\]]\s*")
_TRAILING = re.compile(r".*?(?:,\s*|\s+/\s*|\s+in\s+|\s+)(\S+)")
# As in '0.01 g', '10^-3 g', '±16 g' and 'x1000 g', but not 'sensor 2 g'.
_SCALED = re.compile(
    r"((?:\d*[.,]\d+|10\^?[-−⁻]\S*|\de-?\d+|(?:±|\+/?-)\s*\d+|(?:(?<=[(\[])|[x×*/]\s*)10+)"
    r"\s+([^\s()\[\]]+))[\s)\]]*$"
)
# After an underscore most letters name an axis or a place, so only these count as units.
_SUFFIXES = {
    "m_s2": "m/s2", "m_s_2": "m/s2", "ms2": "m/s2", "mps2": "m/s2", "m/s2": "m/s2", "m/s^2": "m/s2",
    "mm_s2": "mm/s2", "mm_s": "mm/s", "m_s": "m/s", "m_h": "m/h", "g": "g", "mg": "mg", "s": "s",
    "sec": "s", "seconds": "s", "ms": "ms", "us": "us", "ns": "ns", "rpm": "rpm", "hz": "Hz",
    "counts": "count", "count": "count", "kn": "kN", "knm": "kN.m", "nm": "N.m", "mm": "mm",
    "um": "um", "in_s": "in/s", "ips": "in/s", "um_s": "um/s", "mil": "mil", "mils": "mil",
    "mmps": "mm/s", "n_m": "N.m", "kn_m": "kN.m", "kgf": "kgf", "lbf": "lbf",
    "m": "m", "ft": "ft", "pa": "Pa", "kpa": "kPa", "degc": "degC", "volts": "V",
}  # fmt: skip
# A unit of several words, whose last word alone would be another unit: 'vel_cm_s', 'acc_milli_g'.
_PREFIXES = {"milli": "m", "micro": "u", "centi": "c", "nano": "n"}
_PREFIXED = re.compile(rf"(?<![a-z])({'|'.join(_PREFIXES)})[ _-]?(g|m)[)\]]?$")
_PER_SECOND = re.compile(r"_([cmun]?m|in|ft)(?:_per_|_|/)s(?:ec)?(?:[_^]?(2))?$")
_SCALED_SUFFIX = re.compile(r"_(x10+|1e-?\d+|0[.p]\d+)_(m?g)$")
_TIME = re.compile(
    r"(?<![a-z])(?:t|x_value)(?![a-z])|time|date|sec|millis|micros|nanos|elapsed|epoch|zeit|temps|"
    r"tiempo|время|час(?!т)|дата",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"|#|№|n|i|no\.?|nr\.?|id|idx|index|row|count(?:er)?|samples?(?:[ _].*)?|unnamed.*", re.I
)
_SOURCE = re.compile(
    r"(?:sensor|device|node|channel|ch|axis|imu|unit|slave|mac)[ _]?(?:id|name|no|nr|number|addr\w*)?"
    r"|id|addr(?:ess)?|source",
    re.IGNORECASE,
)
_MOST_SOURCES = 16
_ACCELERATION_UNIT = re.compile(
    r"(?:acc\w*[ _]range\s*[:=]\s*±?[\d.]+\s*|\bunits?\b[\s:=,;\"]+)([^\s,;\"]+)", re.IGNORECASE
)


def unit_in(heading: str) -> str | None:
    """The unit in 'x (g)', 'x [m/s^2]', 'x, g', 'Depth m' or 'x_g'."""
    bracketed, trailing = _BRACKETED.fullmatch(heading), _TRAILING.fullmatch(heading)
    if bracketed and (unit := bare_unit(bracketed[1])):
        return unit
    if (scaled := _SCALED.search(heading)) and find_unit(scaled[2], "acceleration"):
        return scaled[1]  # which is no known unit, so the scale is asked for
    lower = heading.lower()
    if scaled := _SCALED_SUFFIX.search(lower):
        return " ".join(scaled.groups())
    if prefixed := _PREFIXED.search(lower):
        return _PREFIXES[prefixed[1]] + prefixed[2]
    if rate := _PER_SECOND.search(lower):
        return f"{rate[1]}/s{rate[2] or ''}"
    # A lone letter after a space is mostly an axis or a place.
    if (
        trailing
        and (len(trailing[1]) > 1 or trailing[1] in "gGsSmс")
        and (unit := bare_unit(trailing[1]))
    ):
        return unit
    fitting = [suffix for suffix in _SUFFIXES if lower.endswith("_" + suffix)]
    return _SUFFIXES[max(fitting, key=len)] if fitting else None


def bare_unit(cell: str) -> str | None:
    """The unit in a cell of a units row."""
    text = cell.strip("()[] ")
    if find_unit(text):
        return None if text.isdigit() else text
    # Capitals hide the difference between milli and mega, which these quantities do not have.
    unit = find_unit(text.lower())
    return text.lower() if unit and unit.quantity in ("acceleration", "velocity", "time") else None


def names_time(heading: str) -> bool:
    return bool(_TIME.search(heading))


def names_counter(heading: str) -> bool:
    return bool(_COUNTER.fullmatch(heading))


def takes_turns(heading: str, column: Sequence[object]) -> bool:
    """Whether a column says which of a few sensors each row is from, with their rows mixed."""
    if not _SOURCE.fullmatch(heading):
        return False
    changes = sum(a != b for a, b in pairwise(column))
    return len(set(column)) <= _MOST_SOURCES and changes > _MOST_SOURCES


def stated_acceleration_unit(lines: Iterable[str]) -> str | None:
    units = (match[1] for line in lines for match in _ACCELERATION_UNIT.finditer(line))
    return next((unit for unit in units if find_unit(unit, "acceleration")), None)


def names_acceleration(heading: str) -> bool:
    return bool(re.search(r"acc|^ac?[ _]?[xyz](?:\b|_)|vib|уск|приск|beschl", heading, re.I))
