"""A result, and the declaration from which its JSON, its InfluxDB fields and its docs come."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from services.timestamps import NS_PER_MS, rfc3339

Value = float | int | bool | str
_CHANNEL = re.compile(r"[\w-]+_\w+")


class Place(NamedTuple):
    site: str
    machine: str
    point: str


class Series(NamedTuple):
    place: Place
    measurement: str


@dataclass(frozen=True)
class Field:
    type: type[float] | type[int] | type[bool] | type[str]
    meaning: str


class Result(NamedTuple):
    """`fields` holds only the values that are known. Time is in whole milliseconds."""

    time_ns: int
    place: Place
    measurement: str
    quality: str
    fields: Mapping[str, Value]

    @property
    def series(self) -> Series:
        return Series(self.place, self.measurement)


@dataclass(frozen=True)
class Measurement:
    name: str
    meaning: str
    fields: Mapping[str, Field]
    retained: bool = False
    # A minor measurement has no tile of its own on the dashboard, and is never called stale.
    minor: bool = False
    # Events are rare and dear, so the journal keeps them when routine results must go.
    event: bool = False
    # What any other field is, where the user's channels name them.
    others: Field | None = None

    def field(self, name: str) -> Field | None:
        return self.fields.get(name) or (
            self.others if self.others and _CHANNEL.fullmatch(name) else None
        )

    def result(self, time_ns: int, place: Place, quality: str, **values: Any) -> Result:
        """Give each value its declared type, and leave out None, NaN and infinity."""
        known: dict[str, Value] = {}
        for name, value in values.items():
            kind = self.fields[name].type
            if value is None:
                continue
            if kind is str:  # a user's text may hold half a character, which nothing can store
                known[name] = str(value).encode(errors="replace").decode()
            elif kind is not float:
                known[name] = kind(value)
            elif math.isfinite(value):
                # Ten digits keep a millimetre at any depth, and drop the noise of arithmetic.
                known[name] = float(f"{value:.10g}")
        return Result(time_ns - time_ns % NS_PER_MS, place, self.name, str(quality), known)

    def as_json(self, result: Result) -> dict[str, Value | None]:
        """Flat, with null for every declared field that has no value."""
        head = {"time": rfc3339(result.time_ns), "quality": result.quality}
        return {**head, **result.place._asdict(), **dict.fromkeys(self.fields), **result.fields}
