"""What a column's heading, and the notes above a table, say."""

import re
from collections.abc import Iterable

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
    "um": "um", "m": "m", "ft": "ft", "pa": "Pa", "kpa": "kPa", "degc": "degC", "volts": "V",
}  # fmt: skip
_TIME = re.compile(
    r"(?<![a-z])(?:t|x_value)(?![a-z])|time|date|sec|millis|micros|elapsed|epoch|zeit|temps|"
    r"tiempo|время|час(?!т)|дата",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"|#|№|n|i|no\.?|nr\.?|id|idx|index|row|count(?:er)?|samples?(?:[ _].*)?|unnamed.*", re.I
)
_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|(?:data|output)[ _-]*rate|\bfs\b|\bodr\b|дискрети\w+)"
    r"(?:[ _]*[(\[]?(?P<before>k?hz)[)\]]?)?[\s:=,;\"]*"
    r"(?P<number>\d+(?:[ ,]\d{3}(?!\d))*(?:[.,]\d+)?(?:e\+?\d+)?)"
    r"[\s,;\"]*(?P<after>k?(?:hz|s/s|sps|гц)|кгц)?",
    re.IGNORECASE,
)
_STEP = re.compile(
    r"sampl\w*[ _-]*(?:interval|period)\s*(?:[(\[](\w+)[)\]])?[\s:=,;\"]*"
    r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s,;\"]*(\w+)?",
    re.IGNORECASE,
)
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
    # A lone letter after a space is mostly an axis or a place.
    if (
        trailing
        and (len(trailing[1]) > 1 or trailing[1] in "gGsSmс")
        and (unit := bare_unit(trailing[1]))
    ):
        return unit
    lower = heading.lower()
    return next((unit for suffix, unit in _SUFFIXES.items() if lower.endswith("_" + suffix)), None)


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


def stated_rate_hz(lines: Iterable[str]) -> float | None:
    for line in lines:
        if match := _RATE.search(line):
            kilo = (match["before"] or match["after"] or " ")[0].lower() in "kк"
            number = match["number"].replace(" ", "")
            number = number.replace(",", ".") if kilo else re.sub(r",(?=\d{3}(?!\d))", "", number)
            try:
                return float(number.replace(",", ".")) * (1e3 if kilo else 1) or None
            except ValueError:
                return None
        if match := _STEP.search(line):
            unit, step = (
                find_unit(match[1] or match[3] or "", "time"),
                float(match[2].replace(",", ".")),
            )
            if unit and step:
                return 1 / (step * unit.factor)
    return None


def stated_acceleration_unit(lines: Iterable[str]) -> str | None:
    units = (match[1] for line in lines for match in _ACCELERATION_UNIT.finditer(line))
    return next((unit for unit in units if find_unit(unit, "acceleration")), None)


def names_acceleration(heading: str) -> bool:
    return bool(re.search(r"acc|^a[ _]?[xyz]\b|^a[ _]?[xyz]_|vib|уск|приск|beschl", heading, re.I))
