"""Run a site's rules over its results, and keep every alarm's state."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from daq.block import NS_PER_S
from services.alarms.judge import Judge
from services.alarms.lifecycle import Alarm, NotNow, Worst
from services.alarms.machine_state import StateTracker
from services.alarms.stored import forget_alarm, load_alarms, save_alarm
from services.core.config.loader import Site
from services.core.monitors.rules import Rule
from services.core.monitors.state import StateStore
from services.core.results.measurements import ALARM
from services.core.results.model import Place, Result, Series
from services.core.results.timestamps import NS_PER_MS, rfc3339

log = logging.getLogger(__name__)

Capture = Callable[[str, int], str | None]
# A worsening value is no event. It is stored this seldom, to spare the disk.
SAVE_WORST_EVERY_S = 60


class AlarmEngine:
    """Its methods give the `alarm` results to publish. `capture` keeps a machine's raw data."""

    def __init__(
        self,
        site: Site,
        rules: Iterable[Rule],
        store: StateStore,
        capture: Capture,
        excused_level: Callable[[Rule, Result], int] = lambda rule, result: 0,
    ) -> None:
        self._excused_level = excused_level
        self._store = store
        self._capture = capture
        self.machines = {
            name: StateTracker(config) for name, config in site.config.machines.items()
        }
        self._alarms = load_alarms(store)
        self._unsaved: set[Place] = set()
        self._saved_ns = 0
        self._judges: dict[Place, Judge] = {}
        self._judges_of: dict[Series, list[Judge]] = {}
        for rule in rules:
            alarm = self._alarms.setdefault(rule.place, Alarm())
            alarm.message, alarm.advice = rule.message, rule.advice_at(alarm.level)
            learnt = store.get("baseline", *rule.place) or {}
            judge = Judge(rule, alarm.present, learnt.get(rule.field) if rule.baseline_s else None)
            self._judges[rule.place] = judge
            self._judges_of.setdefault(rule.series, []).append(judge)
        self._ruleless = [place for place in self._alarms if place not in self._judges]

    def see(self, result: Result) -> list[Result]:
        tracker = self.machines.get(result.place.machine)
        if tracker:
            tracker.see(result)
        events = []
        for judge in self._judges_of.get(result.series, ()):
            baseline, excused = judge.baseline, self._excused_level(judge.rule, result)
            change = judge.see(result, tracker is None or tracker.judged, excused)
            if judge.baseline != baseline:
                self._store.put({judge.rule.field: judge.baseline}, "baseline", *judge.rule.place)
            if not change:
                self._follow_worst(judge)
            else:
                place = judge.rule.place
                event = self._alarms[place].follow(change, result.time_ns)
                self._alarms[place].advice = judge.rule.advice_at(self._alarms[place].level)
                self._follow_worst(judge)
                if event in ("raised", "escalated") and result.measurement not in (
                    "health",
                    "storage",
                ):
                    self._alarms[place].capture = self._capture(place.machine, result.time_ns)
                events += self._publish(place, event, result.time_ns)
        return events

    def tick(self, now_ns: int) -> list[Result]:
        """End the shelving that has run out, and close alarms whose rule has left the site file."""
        events = []
        while self._ruleless:
            alarm = self._alarms[place := self._ruleless.pop(0)]
            self._alarms[place] = replace(alarm, state="normal", shelved_until_ns=None)
            events += self._publish(place, "removed" if alarm.state != "normal" else None, now_ns)
            del self._alarms[place]
            forget_alarm(self._store, place)
        for place, alarm in self._alarms.items():
            if alarm.shelved_until_ns and now_ns >= alarm.shelved_until_ns:
                events += self._publish(place, alarm.unshelve(None, now_ns), now_ns)
        if self._unsaved and abs(now_ns - self._saved_ns) >= SAVE_WORST_EVERY_S * NS_PER_S:
            self._saved_ns = now_ns
            self.save()
        return events

    def save(self) -> None:
        """Store the worst values that no event has stored."""
        while self._unsaved:
            place = self._unsaved.pop()
            save_alarm(self._store, place, self._alarms[place])

    def act(self, place: Place, action: Callable[[Alarm], str], now_ns: int) -> list[Result]:
        """Apply an operator's action. Raises KeyError for an unknown alarm, or NotNow."""
        return self._publish(place, action(self._alarms[place]), now_ns)

    def relearn(self, place: Place) -> None:
        if not self._judges[place].rule.baseline_s:
            raise NotNow("this rule has no baseline")
        self._judges[place].forget_baseline()
        self._store.put(None, "baseline", *place)

    def standing(self) -> list[dict[str, Any]]:
        """Every alarm that is not normal: present, returned, then shelved; danger first."""
        found = [(judge, self._alarms[place]) for place, judge in self._judges.items()]
        found = [pair for pair in found if pair[1].state != "normal"]
        found.sort(key=lambda pair: pair[1].raised_at or "", reverse=True)
        found.sort(key=lambda pair: _rank(pair[1]))
        return [_names(judge.rule) | _fields(one) | _details(judge, one) for judge, one in found]

    def watched(self) -> dict[Place, tuple[Series, str]]:
        """The series and field that each alarm is about."""
        return {place: (one.rule.series, one.rule.field) for place, one in self._judges.items()}

    def severities(self) -> dict[Place, int]:
        """Of the alarms that stand unshelved. Any thread may ask, without the pipeline's lock."""
        alarms = self._alarms.copy().items()
        return {
            place: one.present for place, one in alarms if one.present and one.state != "shelved"
        }

    def rules(self, machine: str) -> list[dict[str, Any]]:
        return [
            {
                **_names(judge.rule),
                "field": judge.rule.field,
                "direction": judge.rule.direction,
                **dict(zip(("warning", "danger"), judge.limits(), strict=True)),
                "baseline": judge.baseline,
                "learns_baseline": bool(judge.rule.baseline_s),
            }
            for place, judge in self._judges.items()
            if place.machine == machine
        ]

    def _follow_worst(self, judge: Judge) -> None:
        if not (judge.level and judge.extreme):
            return
        (value, time_ns), alarm = judge.extreme, self._alarms[judge.rule.place]
        known = alarm.worst
        if known is None or (known.value is not None and judge.is_worse(value, known.value)):
            alarm.worst = Worst(value if math.isfinite(value) else None, rfc3339(time_ns))
            self._unsaved.add(judge.rule.place)

    def _publish(self, place: Place, event: str | None, time_ns: int) -> list[Result]:
        alarm = self._alarms[place]
        # InfluxDB keeps one point for each instant, so two events must not share one.
        if event:
            clashes = 0 <= alarm.published_ns - time_ns + NS_PER_MS < 60_000 * NS_PER_MS
            alarm.published_ns = alarm.published_ns + NS_PER_MS if clashes else time_ns
        save_alarm(self._store, place, alarm)
        self._unsaved.discard(place)
        if not event:
            return []
        log.log(
            logging.WARNING if event in ("raised", "escalated") else logging.INFO,
            "alarm %s, %s: %s %s: %s. %s",
            *(event, alarm.level, place.machine, place.point, alarm.message, alarm.evidence),
        )
        stands = alarm.state in ("active", "acknowledged")
        fields = _fields(alarm) | {"severity": stands * (2 if alarm.level == "danger" else 1)}
        if event == "commented":
            note = alarm.notes[-1]
            fields |= {"by": note.by, "by_at": note.time, "comment": note.comment}
        return [ALARM.result(alarm.published_ns, place, "good", event=event, **fields)]


def _names(rule: Rule) -> dict[str, Any]:
    return {
        "machine": rule.place.machine,
        "point": rule.place.point,
        "measurement": rule.series.measurement,
        "measured_point": rule.series.place.point,
    }


def _fields(alarm: Alarm) -> dict[str, Any]:
    known = {name: value for name, value in vars(alarm).items() if name in ALARM.fields}
    return known | {
        "shelved_until": alarm.shelved_until_ns and rfc3339(alarm.shelved_until_ns),
        "worst": alarm.worst and alarm.worst.value,
    }


def _rank(alarm: Alarm) -> tuple[bool, ...]:
    shelved, answered = alarm.state == "shelved", alarm.state == "acknowledged"
    return shelved, not alarm.present, alarm.level != "danger", answered


def _details(judge: Judge, alarm: Alarm) -> dict[str, Any]:
    warning, danger = (one if isinstance(one, float) else None for one in judge.limits())
    return {
        "field": judge.rule.field,
        "present": bool(alarm.present),
        "direction": judge.rule.direction,
        "limit": danger if alarm.level == "danger" else warning,
        "warning_limit": warning,
        "worst_at": alarm.worst and alarm.worst.time,
        "worst_off_scale": alarm.worst is not None and alarm.worst.value is None,
        "notes": alarm.notes,
    }
