"""One result that stands for several of a series: their lowest, mean and highest."""

import cmath
import math
import re
from functools import lru_cache

from services.core.results.labels import is_direction
from services.core.results.model import Field, Measurement, Result, Value
from services.core.results.timestamps import rfc3339
from services.journal import Entry

_OWN_FIELDS = {
    "summarised": Field(int, "How many results it stands for."),
    "earliest": Field(str, "The time of the first of them."),
}
_FIGURE = re.compile(r"\d")


def summary_field(measurement: Measurement, name: str) -> Field | None:
    """The declaration of a field that only a summary has."""
    prefix, _, base = name.partition("_")
    if prefix in ("lowest", "highest", "mean"):
        field = measurement.field(base)
        return field if field and field.type is float else None
    return _OWN_FIELDS.get(name)


def grade_of(result: Result) -> str:
    """Its quality and zone. No summary mixes two of these."""
    return f"{result.quality},{result.fields.get('zone', '')}"


def verdicts_of(result: Result) -> str:
    """Its flags and its other texts, such as a rig's state. Text that quotes figures is none."""
    words = [
        f"{name}={value}"
        for name, value in result.fields.items()
        if isinstance(value, bool)
        or (isinstance(value, str) and not (name.endswith("evidence") or _FIGURE.search(value)))
    ]
    return ",".join(sorted(words))


class _Spread:
    def __init__(self) -> None:
        self.lowest, self.highest, self.count = math.inf, -math.inf, 0
        self.total: complex = 0.0

    def add(self, name: str, value: float) -> None:
        self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)
        self.total += cmath.rect(1, math.radians(value)) if _role(name) == "angle" else value
        self.count += 1

    def fields(self, name: str) -> dict[str, float]:
        lowest, highest, role = self.lowest, self.highest, _role(name)
        if role in ("min", "max"):
            return {name: lowest if role == "min" else highest}
        if role == "angle":
            return {name: self._direction_deg()}
        mean = min(highest, max(lowest, float(f"{self.total.real / self.count:.10g}")))
        extremes = {f"lowest_{name}": lowest, f"highest_{name}": highest}
        if role == "peak":
            return {name: max(highest, lowest, key=abs), f"mean_{name}": mean, **extremes}
        return {name: mean, **extremes}

    def _direction_deg(self) -> float:
        """359° and 1° make 0°, not 180°."""
        if self.lowest == self.highest:
            return self.lowest
        degrees = round(math.degrees(cmath.phase(self.total)), 6)
        return degrees if self.lowest < 0 else degrees % 360


@lru_cache(maxsize=4096)
def _role(name: str) -> str:
    """A field that is itself an extreme must stay one: the mean of peaks would hide a blow."""
    words = name.split("_")
    if words[0] in ("min", "max"):
        return words[0]
    if is_direction(name):
        return "angle"
    # The peak of an order is a sine's amplitude.
    return "peak" if "peak" in words and not words[0].startswith("order") else "level"


class Summary:
    """It takes the time, the id, the counters and the texts of its last result."""

    def __init__(self, first: Entry) -> None:
        self._earliest_ns, self._count = first.result.time_ns, 0
        self._spreads: dict[str, _Spread] = {}
        self.add(first)

    def add(self, entry: Entry) -> None:
        self._last, self._count = entry, self._count + 1
        for name, value in entry.result.fields.items():
            if not isinstance(value, float):
                continue
            if name not in self._spreads:
                self._spreads[name] = _Spread()
            self._spreads[name].add(name, value)

    def entry(self) -> Entry:
        last = self._last.result.fields
        fields: dict[str, Value] = {k: v for k, v in last.items() if not isinstance(v, float)}
        fields.update(summarised=self._count, earliest=rfc3339(self._earliest_ns))
        for name, spread in self._spreads.items():
            fields |= spread.fields(name)
        return self._last._replace(result=self._last.result._replace(fields=fields))
