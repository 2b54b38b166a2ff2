"""The sample rate that the lines above a table state, as a rate or as an interval."""

import re
from collections.abc import Sequence

from daq.recordings import cells
from daq.recordings.headers import names_acceleration
from daq.recordings.model import Decimal
from daq.units import find_unit

_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|(?:data|output)[ _-]*rate|\bfs\b|\bodr\b|дискрети\w+)"
    r"(?:[ _]*[(\[]?(?P<before>k?hz)[)\]]?)?(?P<between>[\s:=,;\"]*)"
    r"(?P<number>\d+(?:[ ,']\d{3}(?!\d))*(?:[.,]\d+)?(?:e\+?\d+)?)"
    # A word that is followed by a colon names the next setting.
    r"[\s,;\"]*(?:(?P<after>(?:[^\W\d]|/)++)(?!\s*[:=]))?",
    re.IGNORECASE,
)
_STEP = re.compile(
    r"(?:(?:sampl\w*|time)[ _-]*(?:interval|period|step)|\b(?:xinc\w*|hresolution|delta[ _]?t|dt)\b)"
    r"\s*(?:[(\[](\w+)[)\]])?[\s:=,;\"]*"
    r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s,;\"]*(\w+)?",
    re.IGNORECASE,
)
_A_SECOND = re.compile(r"([kmк]?)(?:hz|гц|sps|samples?|(?:s|sa|samples?)?/s(?:ec\w*)?)|([kк])")
_PREFIXES = {"k": 1e3, "к": 1e3, "m": 1e6}
_NO_SAMPLE_RATE = re.compile(r"k?(?:baud|bd|bps|bits?(?:/s)?)|.*/(?:min|h)\w*")
_A_LIMIT = re.compile(r"(?<![a-z])(?:max|min)(?:imum)?\.?[ _]*$", re.IGNORECASE)


def stated_rate_hz(lines: Sequence[str], decimal: Decimal) -> float | None:
    """None too if they state several, and none is the accelerometer's. `decimal` is the table's."""
    lines = [cells.tidy(line) for line in lines]
    rates = [
        (rate_hz, names_acceleration(line[: match.start()]))
        for line in lines
        for match in _RATE.finditer(line)
        if not _A_LIMIT.search(line[: match.start()]) and (rate_hz := _rate_hz(match, decimal))
    ]
    rates_hz = [hz for hz, of_accelerometer in rates if of_accelerometer] or [hz for hz, _ in rates]
    if rates_hz:
        return rates_hz[0] if max(rates_hz) < 1.01 * min(rates_hz) else None
    return next(filter(None, map(_from_step_hz, lines)), None)


def _rate_hz(match: re.Match[str], decimal: Decimal) -> float | None:
    word = (match["before"] or match["after"] or "hz").lower()
    per_second = _A_SECOND.fullmatch(word)
    factor = _PREFIXES.get(per_second[1] or per_second[2], 1) if per_second else 1
    number = _number(match, decimal, has_prefix=factor > 1)
    if per_second or not number:
        return number and number * factor
    # Many loggers head their interval 'Sampling rate', and a data sheet's 'FS: 16 g' is full scale.
    if time := find_unit(word, "time"):
        return _inverse_hz(number * time.factor)
    return None if find_unit(word) or _NO_SAMPLE_RATE.fullmatch(word) else number


def _number(match: re.Match[str], decimal: Decimal, has_prefix: bool) -> float | None:
    text = re.sub("[ ']", "", match["number"])
    if "," in match["between"] and not match["between"].endswith('"'):
        # The commas part cells, which may repeat the rate for each channel.
        text, *others = text.split(",")
        if any(len(other) == 3 and other != text for other in others):
            return None
    if not has_prefix:
        text = re.sub(r",(?=\d{3}(?!\d))", "", text)
        if decimal == "comma" and re.fullmatch(r"\d{1,3}\.\d{3}", text):
            return None  # the point may mark thousands
    try:
        return float(text.replace(",", ".")) or None
    except ValueError:
        return None


def _from_step_hz(line: str) -> float | None:
    if not (match := _STEP.search(line)):
        return None
    spelt, step = (match[1] or match[3] or "").lower(), float(match[2].replace(",", "."))
    # An oscilloscope gives seconds, as 2.0e-06, and no unit.
    unit = find_unit(spelt or ("s" if "e-" in match[2].lower() else ""), "time")
    return _inverse_hz(step * unit.factor) if unit and step else None


def _inverse_hz(step_s: float) -> float:
    return float(f"{1 / step_s:.10g}")
