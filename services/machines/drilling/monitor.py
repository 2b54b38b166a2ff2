"""The monitor of a live rig: its state, its bit's run and the signs."""

import math
from typing import Any

from analysis.drilling.advice import Experience, Setting
from analysis.drilling.live import BitStatus, LiveRig
from analysis.drilling.samples import RigSample
from analysis.drilling.shifts import ShiftTally
from analysis.drilling.signs import SIGN_KINDS
from analysis.drilling.watch import RigWatch
from daq.block import NS_PER_S, Block
from daq.quality import Quality
from daq.units import RAD_S_PER_RPM
from services.core.config.loader import Site
from services.core.monitors.base import Monitor
from services.core.monitors.rules import Rule, signal_rule
from services.core.monitors.state import StateStore
from services.core.monitors.ticks import Tally, Tick, Ticker
from services.core.results.model import Place, Result, Series
from services.machines.drilling.bit_book import BitBook
from services.machines.drilling.config import ROLES, DrillingTables
from services.machines.drilling.measurements import BIT_RUN, DRILLING, HOLE
from services.machines.drilling.plan import shift_plan
from services.machines.drilling.quarry_book import QuarryBook
from services.machines.drilling.records import clock, fault_records
from services.machines.drilling.roles import HOLD_S, rig_sample
from services.machines.vibration.measurements import VIBRATION

_SAVE_EVERY_S = 60
# Without these the state is partly guessed, so the result is not called good.
_NEEDED = ("bit_depth", "weight", "feed_pressure", "speed")
_LOADS = ("weight", "torque", "feed_pressure", "torque_pressure")
_SIGNS = {
    "rop_collapse": (
        "Penetration has collapsed",
        "Lift off bottom and clean the hole. If it does not recover, pull and inspect the bit.",
    ),
    "rop_decline": (
        "The bit is wearing, or has become uneconomic",
        "Read the evidence on the rig's page. Unless the rock has changed, plan a bit change.",
    ),
}


def drilling_monitors(site: Site, machine: str, store: StateStore) -> list[Monitor]:
    return (
        [DrillingMonitor(site, machine, store)]
        if site.machine(machine, DrillingTables).drilling
        else []
    )


class DrillingMonitor(Monitor):
    def __init__(self, site: Site, machine: str, store: StateStore) -> None:
        config, self._place = (
            site.machine(machine, DrillingTables),
            Place(site.name, machine, "bit"),
        )
        assert config.drilling
        roles = {name: ref for name in ROLES if (ref := getattr(config.drilling, name))}
        roles |= {"speed": config.speed} if config.speed else {}
        self.devices = frozenset(ref.device for ref in roles.values())
        self.series = [
            series := Series(self._place, DRILLING.name),
            Series(self._place, BIT_RUN.name),
            Series(self._place, HOLE.name),
        ]
        self.rules = [signal_rule(series)] + [
            Rule(kind, series, kind, *texts, ("watch",), ("replace",), on_delay_s=0, when="always")
            for kind, texts in _SIGNS.items()
        ]
        # Each vibration point's alarm limit, and its last level as a share of that.
        self._limits_mm_s = {
            name: limits.boundaries_mm_s[1]
            for name, point in config.vibration.items()
            if (limits := config.limits(point))
        }
        self._shaking: dict[str, tuple[int, float]] = {}
        self.follows = frozenset(
            Series(self._place._replace(point=n), VIBRATION.name) for n in self._limits_mm_s
        )
        self._position = next(iter(roles))
        self._roles = list(roles)
        self._needed = [role for role in roles if role in (self._position, *_NEEDED)]
        # Only the top of a load's range counts, since an idle rig may rest at the bottom of it.
        self._tops = {
            r: site.channel(ref).clip_levels[1] for r, ref in roles.items() if r in _LOADS
        }
        self._ticker = Ticker(roles, patience_s=HOLD_S)
        self._held: dict[str, tuple[int, Tally]] = {}
        settings, self._hydraulics = config.drilling.settings(), config.drilling.hydraulics()
        self.book = BitBook(self._place, store, settings.prices)
        self.quarry = QuarryBook(self._place, store, config.drilling.planned_depth_m)
        position, run, experience = self.book.load()
        self.shift_plan = shift_plan(config.drilling.shift_starts, config.drilling.time_zone)
        shifts = ShiftTally(self.shift_plan.around, self.quarry.shift)
        hole = self.quarry.hole_in_work(run, position)
        self.watch = RigWatch(settings, position, run, hole, shifts, self.quarry.name_hole)
        self.watch.run.diameter_m = self.watch.run.diameter_m or settings.bit_diameter_m
        self._live = LiveRig(self.watch)
        self._experience = experience or Experience()
        self._first_ns = self._saved_ns = self._drilled_ns = 0

    def feed(self, block: Block) -> list[Result]:
        return [result for tick in self._ticker.feed(block) for result in self._results(tick)]

    def see(self, result: Result) -> list[Result]:
        if (level := result.fields.get("velocity_rms_mm_s")) is not None:
            point = result.place.point
            self._shaking[point] = (result.time_ns, float(level) / self._limits_mm_s[point])
        return []

    def advice_for(self, rule: Rule) -> str | None:
        if rule.name != "vibration_level":
            return None
        return (
            "Change the rotary speed or the weight on the bit. If it stays, look for a bent rod, "
            "a loose joint, a damaged bit or a failed shock absorber."
        )

    def finish(self) -> list[Result]:
        results = [result for tick in self._ticker.finish() for result in self._results(tick)]
        self.save()
        return results

    def change_bit(
        self, now_ns: int, name: str | None, diameter_mm: float | None, price: float | None = None
    ) -> list[Result]:
        self.watch.change_bit(now_ns / NS_PER_S, "recorded", diameter_mm and diameter_mm / 1e3)
        self.watch.run.name, self.watch.run.price = name, price
        return self._keep_news(now_ns, save=True)

    def save(self) -> None:
        if not math.isnan(self.watch.run.started_s):
            self.book.save(self.watch.position, self.watch.run, self._experience)
            self.quarry.save(self.watch.hole, self.watch.shifts)

    def _keep_news(self, now_ns: int, save: bool = False) -> list[Result]:
        """Store what has ended, and the rest once a minute or when a sign comes."""
        news = self.watch.take_news()
        results = [self.book.close(run, now_ns) for run in news.runs]
        results += [self.quarry.close(hole) for hole in news.holes]
        if (
            save
            or results
            or news.signs
            or abs(now_ns - self._saved_ns) >= _SAVE_EVERY_S * NS_PER_S
        ):
            self._saved_ns = now_ns
            self.save()
        return results

    def _results(self, tick: Tick) -> list[Result]:
        now_ns, self._first_ns = tick.end_ns, self._first_ns or tick.end_ns
        self._held |= {role: (now_ns, tally) for role, tally in tick.tallies.items()}
        fresh = {
            r: tally
            for r, (at_ns, tally) in self._held.items()
            if 0 <= now_ns - at_ns <= HOLD_S * NS_PER_S
        }
        value = {role: tally.mean for role, tally in fresh.items() if tally.count}
        if "speed" in value:
            value["speed"] /= RAD_S_PER_RPM
        torque = next((role for role in ("torque", "torque_pressure") if role in value), None)
        swing = (fresh[torque].low, fresh[torque].high) if torque else None
        blanks = dict.fromkeys(self._roles, math.nan)
        sample = rig_sample(now_ns / NS_PER_S, blanks | value, self._hydraulics, swing)
        settings, quality = self.watch.settings, Quality.GOOD
        if any(fresh[role].high >= top for role, top in self._tops.items() if role in fresh):
            quality = Quality.CLIPPED
        fields: dict[str, Any] = {
            "weight_kn": None
            if settings.relative_weight
            else sample.weight_n and sample.weight_n / 1e3,
            "speed_rpm": sample.speed_rpm,
            "torque_n_m": None if settings.relative_torque else sample.torque_n_m,
        }
        if lacking := [role for role in self._needed if role not in value]:
            if lacking[0] not in self._held and now_ns - self._first_ns <= HOLD_S * NS_PER_S:
                return []  # it may just be slower to begin
            quality = fresh[lacking[0]].quality if lacking[0] in fresh else Quality.SILENT
        # A held depth would look like a bit that has stopped.
        if self._position not in tick.tallies or self._position in lacking:
            return [DRILLING.result(now_ns, self._place, quality, **fields)] if lacking else []
        # The metres count even while another channel is away.
        status = self._live.update(sample)
        if not lacking:
            fields |= self._fields(status) | {"advice": self._advise(now_ns, sample, status)}
            quality = Quality.SENSOR_FAULT if fields.get("depth_fault") else quality
        return [*self._keep_news(now_ns), DRILLING.result(now_ns, self._place, quality, **fields)]

    def _fields(self, status: BitStatus) -> dict[str, Any]:
        run, judge = self.watch.run, self.watch.judge
        fields: dict[str, Any] = {
            "state": status.state,
            "sliding": status.sliding or None,
            "depth_m": status.hole_m,
            "bit_run": run.number,
            "bit_drilled_m": run.metres,
            "bit_drilling_h": run.drilling_s / 3600,
            **status.figures,
        }
        for hole in run.holes[-1:]:
            fields |= {
                "hole": hole.number,
                "hole_drilled_m": hole.metres,
                "hole_drilling_h": hole.drilling_s / 3600,
            }
        if log := self.watch.hole:
            fields |= {"hole_id": log.name or log.serial, "hole_planned_m": log.planned_m}
        if judge.collapse.frozen:
            fault = fault_records(run, clock)[-1]["evidence"]
            return fields | dict.fromkeys(status.figures) | {"depth_fault": fault}
        fields["slow_zone"] = (status.judged and judge.zones.inside) or None
        # A new bit ends the old one's alarms at once.
        settings = self.watch.settings
        is_new = run.baseline.time_s < min(settings.collapse_s, settings.baseline_s)
        if status.judged or (is_new and (run.cause != "first" or run.events)):
            fields |= dict.fromkeys(SIGN_KINDS, "none")
            for kind, sign in run.standing.items():
                fields |= {kind: sign.level, f"{kind}_evidence": sign.evidence}
        return fields

    def _advise(self, now_ns: int, sample: RigSample, status: BitStatus) -> str | None:
        levels = [
            share
            for at_ns, share in self._shaking.values()
            if abs(now_ns - at_ns) <= HOLD_S * NS_PER_S
        ]
        rop_m_h, speed_rpm, weight_n = (
            status.figures.get("rop_m_h"),
            abs(sample.speed_rpm or 0),
            sample.weight_n or 0,
        )
        step_s, self._drilled_ns = (now_ns - self._drilled_ns) / NS_PER_S, now_ns
        if self.watch.settings.relative_weight:
            return None  # advice is given in kN
        if not (
            levels and status.judged and rop_m_h is not None and speed_rpm > 0 and weight_n > 0
        ):
            return None
        now = Setting(min(max(step_s, 1.0), HOLD_S), speed_rpm, weight_n, max(levels), rop_m_h)
        self._experience.add(now)
        return self._experience.advise(now) if now.vibration > 1 else None
