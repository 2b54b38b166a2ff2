"""Rig state and bit signs from depth, weight and speed."""

import math

from analysis.drilling.signs import BitWatch, RigSample
from daq.block import NS_PER_S, Block
from daq.quality import Quality
from daq.units import RAD_S_PER_RPM
from services.alarms.rules import Rule, signal_rule
from services.config.loader import Site
from services.config.machines import DrillingConfig
from services.config.names import ChannelRef
from services.journal.state import StateStore
from services.measurements import DRILLING
from services.monitors.base import Monitor
from services.monitors.ticks import Tally, Tick, Ticker
from services.results import Place, Result, Series

# A slow channel's last value stands for this long.
HOLD_S = 15
_SIGNS = {
    "rop_collapse": (
        "Penetration has collapsed",
        "Lift off bottom and clean the hole. If it does not recover, pull and inspect the bit.",
    ),
    "rop_decline": (
        "Penetration is falling steadily",
        "Compare with neighbouring holes. If the rock is the same, plan a bit change.",
    ),
}


def drilling_monitors(site: Site, machine: str, store: StateStore) -> list[Monitor]:
    config = site.config.machines[machine]
    if not (config.drilling and config.speed):
        return []
    return [DrillingMonitor(Place(site.name, machine, "bit"), config.drilling, config.speed)]


class DrillingMonitor(Monitor):
    def __init__(self, place: Place, config: DrillingConfig, speed: ChannelRef) -> None:
        names = ("depth", "weight", "torque", "bit_depth", "flow")
        roles = {name: ref for name in names if (ref := getattr(config, name))} | {"speed": speed}
        self.devices = frozenset(ref.device for ref in roles.values())
        self.series = [series := Series(place, DRILLING.name)]
        self.rules = [signal_rule(series)] + [
            Rule(kind, series, kind, *texts, ("watch",), ("replace",), on_delay_s=0, when="always")
            for kind, texts in _SIGNS.items()
        ]
        self._place = place
        self._needed = [role for role in roles if role != "torque"]
        self._ticker = Ticker(roles, patience_s=HOLD_S)
        self._held: dict[str, tuple[int, Tally]] = {}
        self._watch = BitWatch(config.settings())

    def feed(self, block: Block) -> list[Result]:
        return self._results(self._ticker.feed(block))

    def finish(self) -> list[Result]:
        return self._results(self._ticker.finish())

    def _results(self, ticks: list[Tick]) -> list[Result]:
        return [result for tick in ticks if (result := self._result(tick))]

    def _result(self, tick: Tick) -> Result | None:
        self._held |= {role: (tick.end_ns, tally) for role, tally in tick.tallies.items()}
        fresh = {
            role: tally
            for role, (time_ns, tally) in self._held.items()
            if 0 <= tick.end_ns - time_ns <= HOLD_S * NS_PER_S
        }
        value = {role: tally.mean for role, tally in fresh.items()}
        speed_rpm = value.get("speed", math.nan) / RAD_S_PER_RPM
        fields = {
            "depth_m": value.get("depth"),
            "weight_kn": value.get("weight", math.nan) / 1e3,
            "speed_rpm": speed_rpm,
            "torque_n_m": value.get("torque"),
        }
        if lacking := [role for role in self._needed if math.isnan(value.get(role, math.nan))]:
            self._watch.interrupt()
            quality = fresh[lacking[0]].quality if lacking[0] in fresh else Quality.SILENT
            return DRILLING.result(tick.end_ns, self._place, quality, **fields)
        if "depth" not in tick.tallies:
            return None  # a held depth would look like a bit that has stopped

        sample = RigSample(
            tick.end_ns / NS_PER_S,
            value["depth"],
            value["weight"],
            speed_rpm,
            value.get("bit_depth"),
            value.get("flow"),
        )
        status = self._watch.update(sample)
        levels = dict.fromkeys(("rop_collapse", "rop_decline"), "none" if status.judged else None)
        levels |= {sign.kind: sign.level for sign in status.signs}
        return DRILLING.result(
            tick.end_ns,
            self._place,
            Quality.GOOD,
            state=status.state,
            rop_m_h=status.rop_m_h,
            **{f"{sign.kind}_evidence": sign.evidence for sign in status.signs},
            **fields,
            **levels,
        )
