"""One rule's level over time: thresholds, hysteresis, delays and the learnt baseline."""

import math
import statistics
from dataclasses import dataclass

from daq.block import NS_PER_S
from daq.quality import Quality
from services.core.monitors.rules import DEFAULT_HYSTERESIS_SHARE, SOUND, Rule, Threshold
from services.core.results.labels import label_and_unit, with_unit
from services.core.results.model import Result, Value

LEVELS = (None, "warning", "danger")
_MOST_BASELINE_VALUES = 2000


@dataclass(frozen=True)
class Change:
    level: int
    evidence: str
    value: float | None


def evidence_in(result: Result, field: str) -> str | None:
    """What a result itself says in support of a field that is no number."""
    told = result.fields.get(f"{field}_evidence") or result.fields.get("detail")
    return str(told) if told else None


class Judge:
    """Delays count the results' own time. A result that says nothing holds the level."""

    def __init__(self, rule: Rule, level: int, baseline: float | None) -> None:
        self.rule = rule
        self.level = level
        self.baseline = baseline
        # For warning and danger: since when the results have disagreed with the present level.
        self._since_ns: list[int | None] = [None, None]
        self._learning: list[float] = []
        self._learnt_s = 0.0
        self._last_ns: int | None = None
        # The value furthest past the limit, and its time, since the results last lay within it.
        self.extreme: tuple[float, int] | None = None

    def forget_baseline(self) -> None:
        self.baseline, self._learning, self._learnt_s = None, [], 0.0

    def limits(self) -> list[Threshold]:
        """Warning and danger in the field's unit; none while the baseline is being learnt."""
        given = [self.rule.warning, self.rule.danger]
        if not self.rule.baseline_s:
            return given
        base = self.baseline
        return [None if base is None or not isinstance(one, float) else one * base for one in given]

    def see(self, result: Result, running: bool, excused_level: int = 0) -> Change | None:
        value = self._value(result) if running or self.rule.when == "always" else None
        last_ns, self._last_ns = self._last_ns, None if value is None else result.time_ns
        if value is None or (last_ns is not None and result.time_ns < last_ns):
            self._since_ns = [None, None]
        if value is None:
            self.extreme = self.extreme if self.level else None
            return None
        if self.rule.baseline_s and self.baseline is None:
            if not excused_level:
                self._learn(result, float(value), last_ns, self.rule.baseline_s)
            return None
        limits = self.limits()
        seen = max(
            (level for level in (1, 2) if self._beyond(value, limits[level - 1], level)), default=0
        )
        if (
            self.rule.field != "quality"
            and result.measurement != "health"
            and result.quality not in SOUND
        ):
            seen = max(seen, self.level)  # a faulty signal may raise an alarm, but never clears one
        if seen <= excused_level:
            seen = min(seen, self.level)
        if not (seen or self.level):
            self.extreme = None
        elif not isinstance(value, str | bool) and (
            self.extreme is None or self.is_worse(value, self.extreme[0])
        ):
            self.extreme = float(value), result.time_ns
        settled = self._settle(seen, result.time_ns)
        if settled == self.level:
            return None
        self.level = settled
        self.extreme = self.extreme if settled else None
        number = None if isinstance(value, str | bool) or math.isinf(value) else float(value)
        return Change(settled, self._evidence(result, value, limits[max(settled, 1) - 1]), number)

    def is_worse(self, value: float, than: float) -> bool:
        return value > than if self.rule.direction == "above" else value < than

    def _value(self, result: Result) -> Value | None:
        if self.rule.field == "quality":
            return None if result.quality == Quality.SILENT else result.quality
        if result.quality == Quality.STOPPED and self.rule.when == "running":
            return None
        if result.quality == self.rule.off_scale:
            return math.inf if self.rule.direction == "above" else -math.inf
        return result.fields.get(self.rule.field)

    def _beyond(self, value: Value, limit: Threshold, level: int) -> bool:
        if limit is None or isinstance(limit, tuple):
            return value in (limit or ())
        margin = 0.0
        if self.level >= level:
            given = self.rule.hysteresis
            margin = DEFAULT_HYSTERESIS_SHARE * abs(limit) if given is None else given
        return (
            float(value) > limit - margin
            if self.rule.direction == "above"
            else float(value) < limit + margin
        )

    def _settle(self, seen: int, time_ns: int) -> int:
        """Each level has its own timer, so a value that swings between the two still warns."""
        holding = []
        for index, level in enumerate((1, 2)):
            was, now = self.level >= level, seen >= level
            since_ns = self._since_ns[index]
            if was == now:
                since_ns = None
            elif since_ns is None:
                since_ns = time_ns
            delay_s = self.rule.on_delay_s if now else self.rule.off_delay_s
            flips = since_ns is not None and time_ns - since_ns >= delay_s * NS_PER_S
            self._since_ns[index] = None if flips else since_ns
            holding.append(now if flips else was)
        return 2 if holding[1] else int(holding[0])

    def _learn(self, result: Result, value: float, last_ns: int | None, span_s: float) -> None:
        if result.quality not in SOUND:
            return
        self._learnt_s += max(0, result.time_ns - last_ns) / NS_PER_S if last_ns is not None else 0
        if len(self._learning) <= _MOST_BASELINE_VALUES * self._learnt_s / span_s:
            self._learning.append(value)
        if self._learnt_s >= span_s:
            self.baseline, self._learning = statistics.median(self._learning), []

    def _evidence(self, result: Result, value: Value, limit: Threshold) -> str:
        field = self.rule.field
        if field == "quality" or result.quality == self.rule.off_scale:
            return f"{result.quality}: {Quality(result.quality).meaning}"
        label = label_and_unit(field)[0]
        if isinstance(value, str | bool):
            told = evidence_in(result, field)
            return told if told and self.level else f"{label}: {str(value).lower()}."
        text = f"{label} was {with_unit(value, field)}"
        if self.level and isinstance(limit, float):
            # Danger can ease to a warning that only its hysteresis or delay still holds.
            side = self.rule.direction if self.is_worse(value, limit) else "back within"
            text += f", {side} the {LEVELS[self.level]} limit of {with_unit(limit, field)}"
        if self.rule.quoted and self.rule.quoted in result.fields:
            text += f", in {self.rule.quoted} {result.fields[self.rule.quoted]}"
        if self.baseline:
            text += f", and {value / self.baseline:.1f} times the baseline"
        return text + ("." if result.quality == Quality.GOOD else f" ({result.quality}).")
