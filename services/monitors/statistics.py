"""Mean, lowest and highest load, torque and temperature."""

from daq.block import Block
from services.config.loader import Site
from services.config.names import ChannelRef
from services.measurements import LOAD, TEMPERATURE, TORQUE
from services.monitors.base import Monitor
from services.monitors.ticks import Tick, Ticker
from services.results import Measurement, Place, Result


def statistics_monitors(site: Site, machine: str) -> list[Monitor]:
    config = site.config.machines[machine]
    tables = [
        (config.load, LOAD, 1e-3),
        (config.torque, TORQUE, 1),
        (config.temperature, TEMPERATURE, 1),
    ]
    return [
        StatisticsMonitor(Place(site.name, machine, name), point.channel, measurement, per_si)
        for points, measurement, per_si in tables
        for name, point in points.items()
    ]


class StatisticsMonitor(Monitor):
    def __init__(self, place: Place, ref: ChannelRef, measurement: Measurement, per_si: float):
        self.devices = frozenset({ref.device})
        self._place = place
        self._measurement = measurement
        self._per_si = per_si
        self._ticker = Ticker({"value": ref})

    def feed(self, block: Block) -> list[Result]:
        return [self._result(tick) for tick in self._ticker.feed(block)]

    def finish(self) -> list[Result]:
        return [self._result(tick) for tick in self._ticker.finish()]

    def _result(self, tick: Tick) -> Result:
        tally = tick.tallies["value"]
        values = (self._per_si * value for value in (tally.mean, tally.low, tally.high))
        fields = dict(zip(self._measurement.fields, values, strict=False))
        return self._measurement.result(tick.end_ns, self._place, tally.quality, **fields)
