"""The options of `rigpulse analyze` as plain keywords, and their checks.

Each has its flag's name. A list may be given as it would be typed, or as a Python sequence.
"""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, get_args

from analysis.vibration.tachometer import Edge
from daq.errors import InputError
from daq.recordings.keywords import FormatKeywords, flag, require_choice, require_positive

Names = str | int | Sequence[str | int]
Numbers = str | Sequence[float]
Mounting = Literal["rigid", "flexible"]


class Reading(FormatKeywords, total=False):
    """What a file leaves open. `from_s` and `to_s` are `--from` and `--to`."""

    rate: float | None
    unit: str | Sequence[str] | Mapping[str, str] | None
    scale: float | Numbers | Mapping[str, float] | None
    channels: Names | None
    tach: str | int | None
    from_s: float | None
    to_s: float | None
    no_gravity: bool | None


class Options(Reading, total=False):
    """With what is known of the machine."""

    rpm: float | None
    tach_edge: Edge | None
    baseline: str | PathLike[str] | None
    radial: Names | None
    bearing: Numbers | Mapping[str, float] | None
    gear_teeth: int | Sequence[int] | None
    blades: int | None
    line_hz: float | None
    band: Numbers | None
    group: str | None
    power_kw: float | None
    mounting: Mounting | None
    kind: str | None
    iso_20816_group: int | None
    limits: Numbers | None


_CHOICES = {"tach_edge": get_args(Edge), "mounting": get_args(Mounting), "iso_20816_group": (1, 2)}


def check(options: Mapping[str, Any], known: Mapping[str, Any]) -> None:
    """What is said of the machine. `read_options` checks what is said of the file."""
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"'{unknown[0]}' is no option; choose from {', '.join(known)}")
    for name, choices in _CHOICES.items():
        require_choice(name, options.get(name), choices)
    for name in ("rpm", "power_kw", "blades", "line_hz"):
        require_positive(name, options.get(name))


def typed(value: object) -> str | None:
    """A value as it would be typed: 10,1000 for a sequence, and x=g,y=mg for a mapping."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return ",".join(f"{name}={one}" for name, one in value.items())
    return ",".join(map(str, value)) if hasattr(value, "__iter__") else str(value)


def names(value: Names | None) -> list[str]:
    if isinstance(value, str | int):
        value = str(value).split(",")
    return [text for one in (() if value is None else value) if (text := str(one).strip())]


def numbers(option: str, value: Numbers, count: int, example: str) -> list[float]:
    text = typed(value) or ""
    try:
        found = [float(part) for part in text.split(",")]
    except ValueError:
        found = []
    if len(found) != count or not all(0 < number < math.inf for number in found):
        raise InputError(f"{flag(option)} {text}: give {count} numbers above 0, such as {example}")
    return found
