"""Text lines, each matched whole against the forms that a profile lists."""

import re
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from daq.profiles.streams import NUMBER, LineForm, TextProfile
from daq.protocols.parser import Parser
from daq.protocols.readings import Interpreter, Readings
from daq.quality import ADVISORY, Quality

MOST_LINE_BYTES = 8192
_NUMBER = re.compile(NUMBER, re.ASCII)


def to_number(text: str) -> float | None:
    """A plain decimal number; unlike float(), this refuses 'nan', 'inf' and '1_0'."""
    return float(text) if _NUMBER.fullmatch(text) else None


class LineParser(Parser):
    """Cuts at CR or LF, and carries the unfinished tail forward."""

    def __init__(self) -> None:
        super().__init__()
        self._in_fragment = False

    def join_midway(self) -> None:
        # '23.4' cut from '123.4' is a perfect line, so all up to the first line end must go.
        self._in_fragment = True

    def _parse(self, final: bool) -> list[Readings]:
        *lines, self._buffer = re.split(rb"[\r\n]", self._buffer)
        for line in lines:
            if self._in_fragment:
                self._in_fragment = False
            elif len(line) > MOST_LINE_BYTES:
                self._reject_line()
            elif line.strip():
                self._take_line(line.decode("latin-1"))
        if len(self._buffer) > MOST_LINE_BYTES:
            if not self._in_fragment:
                self._reject_line()
            self._buffer, self._in_fragment = b"", True
        return self._collect()

    def _reject_line(self) -> None:
        self.rejected += 1
        self._lost = True

    @abstractmethod
    def _take_line(self, line: str) -> None: ...

    @abstractmethod
    def _collect(self) -> list[Readings]: ...


class TextParser(LineParser):
    def __init__(self, profile: TextProfile) -> None:
        super().__init__()
        self._channels = tuple(profile.channels)
        self._modulus = profile.text.counter_modulus
        self._waveform = profile.sample_rate_hz is not None
        self._forms = [(re.compile(form.pattern, re.ASCII), form) for form in profile.text.forms()]
        self._interpret = Interpreter(profile.channels)
        self.counted = self._modulus is not None
        # Runs of like lines: (names, unit, quality), whether a loss precedes, and the rows.
        self._runs: list[tuple[tuple[tuple[str, ...], str, Quality], bool, list[list[float]]]] = []

    def _take_line(self, line: str) -> None:
        for pattern, form in self._forms:
            if match := pattern.fullmatch(line):
                if not form.ignore:
                    self._take_match(match, form)
                return
        self._reject_line()

    def _take_match(self, match: re.Match[str], form: LineForm) -> None:
        texts = {name: text.strip() for name, text in match.groupdict().items() if text is not None}
        unit = texts.pop("unit", "")
        numbers = {name: to_number(text.replace(" ", "")) for name, text in texts.items()}
        values = {name: number for name, number in numbers.items() if number is not None}
        if len(values) < len(numbers) or not np.isfinite(values.get("counter", 0)):
            self._reject_line()
            return
        count = values.pop("counter", None)
        if (
            count is not None
            and self._modulus
            and not self._follow_counter(int(count), 1, self._modulus)
        ):
            return
        values = values or dict.fromkeys(self._channels, np.nan)
        kind, lost = (tuple(values), unit, form.quality), self._take_lost()
        if lost or not (self._waveform and self._runs and self._runs[-1][0] == kind):
            self._runs.append((kind, lost, []))
        self._runs[-1][2].append(list(values.values()))

    def _collect(self) -> list[Readings]:
        runs, self._runs = self._runs, []
        return [self._readings(*kind, lost, rows) for kind, lost, rows in runs]

    def _readings(
        self, names: tuple[str, ...], unit: str, said: Quality, lost: bool, rows: list[list[float]]
    ) -> Readings:
        readings = self._interpret(names, np.array(rows).T, lost)
        if unit:  # a line's unit belongs to the profile's first channel
            units = zip(names, readings.units, strict=True)
            readings = replace(
                readings, units=tuple(unit if n == self._channels[0] else u for n, u in units)
            )
        if said in ADVISORY:
            quality = tuple(said if q is Quality.GOOD else q for q in readings.quality)
            return replace(readings, quality=quality)
        if said is not Quality.GOOD:
            return replace(readings, values=readings.values * np.nan, quality=(said,) * len(names))
        return readings
