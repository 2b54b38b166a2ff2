"""A column of numbers that counts time: its unit, its origin, and the jumps that are no pause."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from daq.block import Floats
from daq.recordings.headers import names_time
from daq.recordings.model import ReadOptions
from daq.units import find_unit

SECONDS_A_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_EXCEL_1970_DAYS = 25569
_NAMED = {r"milli": 1e-3, r"micro|usec": 1e-6, r"nano": 1e-9, r"msec": 1e-3}
_COUNTER_BITS = (16, 24, 31, 32)


@dataclass(frozen=True)
class NumericClock:
    seconds_a_unit: float
    origin: float
    start_ns: int | None = None
    # Nothing but its fractions says that it counts seconds.
    assumed: bool = False
    # The usual step, in the column's own unit.
    step: float = 0.0

    def reader(self) -> Callable[[Floats], Floats]:
        """A function for one pass over the column, from its values to seconds since the first."""
        last, skipped = self.origin, 0.0

        def seconds(values: Floats) -> Floats:
            nonlocal last, skipped
            counted = values - (self.origin + skipped)
            # Only a quick clock can tell such a jump from a pause.
            if len(values) and 0 < self.step * self.seconds_a_unit < 0.5:
                steps = np.diff(values, prepend=last)
                odd = np.flatnonzero((steps < 0) | (steps >= 40 / self.seconds_a_unit))
                if len(odd):
                    jumps = np.zeros(len(values))
                    jumps[odd] = self._jumps(values[odd] - steps[odd], steps[odd])
                    counted -= np.cumsum(jumps)
                    skipped += float(jumps.sum())
                last = float(values[-1])
            counted *= self.seconds_a_unit
            return counted

        return seconds

    def _jumps(self, before: Floats, steps: Floats) -> Floats:
        """The part of each step in which no time passed."""
        jumps, second = np.zeros(len(steps)), 1 / self.seconds_a_unit
        # A time of day packed as HHMMSS goes from 59 to 100 each minute.
        for digits, ending, jump in ((1e2, 59, 40), (1e4, 5959, 4040), (1e6, 235959, -235960)):
            at_the_end = np.floor(before / second) % digits == ending
            jumps[at_the_end & (np.abs(steps / second - jump - 0.5) <= 0.5)] = jump * second
        # A microcontroller's counter overflows, as micros() does after 71 minutes.
        for bits in _COUNTER_BITS:
            jumps[np.abs(steps + 2.0**bits - self.step) <= 3 * self.step] = -(2.0**bits)
        return jumps


def named_seconds(name: str) -> float | None:
    """Seconds a unit, for a heading such as 'millis' or 'Time (microseconds)'."""
    return next((s for word, s in _NAMED.items() if re.search(word, name, re.IGNORECASE)), None)


def clock_columns(
    numeric: dict[int, Floats], names: list[str], units: list[str | None]
) -> Iterator[tuple[int, Floats, float | None]]:
    """Each column that may be the time, with its values and the seconds in its stated unit."""
    known = {index: column[np.isfinite(column)] for index, column in numeric.items()}
    first, *others = known or [0]
    if len(others) > 1 and (np.diff(known[first]) == 1).all() and _rises_evenly(known[others[0]]):
        first = others[0]  # the one before it numbers the rows
    for index, values in known.items():
        unit, name = find_unit(units[index] or ""), names[index]
        stated_s = unit.factor if unit and unit.quantity == "time" else None
        named = stated_s or (names_time(name) and not unit)
        unnamed = index == first and name in ("", "ch0", "ch1") and others and is_even(values)
        if name == "" and any(names):  # a table's row labels
            unnamed = unnamed and bool((values % 1).any())
        if (named or unnamed) and is_ordered(values):
            yield index, values, stated_s or named_seconds(name)


def _rises_evenly(values: Floats) -> bool:
    return is_even(values) and bool((np.diff(values) >= 0).all())


def find_clock(values: Floats, stated_s: float | None, options: ReadOptions) -> NumericClock | None:
    """From the column's first values and its stated unit. None if the unit stays unknown."""
    chosen = find_unit(options.time_unit or "", "time")
    origin, factor = float(values[0]), chosen.factor if chosen else stated_s
    step, fractions = usual_step(values), bool((values % 1).any())
    if not factor and options.sample_rate_hz:
        # The stated rate fixes the unit, and the column still shows the gaps.
        factor = unit_for_step(step, 1 / options.sample_rate_hz)
    for scale in [factor] if factor else SECONDS_A_UNIT.values():
        if is_unix_time(origin * scale):
            if not factor and step * scale * (options.sample_rate_hz or 0) > 100:
                return None  # a count since power-on, at odds with the stated rate
            return NumericClock(scale, origin, round(origin * scale * 1e6) * 1000, step=step)
    if not factor and 30_000 < origin < 70_000 and np.ptp(values) < 30 and fractions:
        return NumericClock(86_400, origin, round((origin - _EXCEL_1970_DAYS) * 86_400e3) * 10**6)
    if not factor and fractions and not options.sample_rate_hz:
        return NumericClock(1, origin, assumed=True, step=step)
    return NumericClock(factor, origin, step=step) if factor else None


def is_unix_time(seconds: float) -> bool:
    """Between 1979 and 2128."""
    return 3e8 < seconds < 5e9


def unit_for_step(step: float, step_s: float) -> float | None:
    """Seconds a unit, for a column whose `step` takes about `step_s`."""
    return next((f for f in SECONDS_A_UNIT.values() if 0.8 < step * f / step_s < 1.25), None)


def usual_step(values: Floats) -> float:
    """Over many rows at once, rounded times do not matter and a few jumps are outvoted."""
    span = max(1, (len(values) - 1) // 4)
    return float(np.median(values[span:] - values[:-span])) / span


def is_ordered(values: Floats) -> bool:
    if len(values) < 2 or not np.ptp(values):
        return False
    steps = np.diff(values)
    return bool(max((steps >= 0).mean(), (steps <= 0).mean()) > 0.95)


def is_even(values: Floats) -> bool:
    """Whether the values follow a straight line, as time does and a signal does not."""
    if len(values) < 3:
        return False
    steps = np.diff(values[:: max(1, len(values) // 40)])
    return bool(np.mean(np.abs(steps - np.median(steps)) < 0.2 * np.abs(np.median(steps))) > 0.7)
