"""Monitors for sensors that compute their own RMS velocity or acceleration."""

from abc import abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence

from analysis.vibration.bands import covers
from analysis.vibration.health import HighFrequency
from analysis.vibration.severity import Boundaries
from daq.block import NS_PER_S, Block
from daq.quality import ADVISORY, Quality
from services.core.config.loader import Site
from services.core.monitors.rules import signal_rule
from services.core.monitors.speed import Speed
from services.core.monitors.state import StateStore
from services.core.results.model import Place, Result, Series
from services.machines.vibration.assess import Assessment
from services.machines.vibration.config import VibrationPoint, is_own_acceleration
from services.machines.vibration.measurements import VIBRATION
from services.machines.vibration.point_monitor import BATCH, PointMonitor

_IMPOSSIBLE_MM_S = _IMPOSSIBLE_M_S2 = 1e4
# A reading below this may be the sensor's own noise on a machine at rest, and is no baseline.
_LEAST_RUNNING_M_S2 = 0.1
_LONGEST_BATCH_NS = 10 * NS_PER_S


class _OwnLevelMonitor(PointMonitor):
    """For one point, each of whose samples is a finished level."""

    # The fields of `vibration` that it can fill.
    _fields: Sequence[str]

    def fields_of(self, series: Series) -> Sequence[str] | None:
        return self._fields if series.measurement == VIBRATION.name else None

    def feed(self, block: Block) -> list[Result]:
        self._follower.feed(block)
        row = block.row(self._channels[0].name) if block.device == self._device else None
        if row is None:
            return []
        said, results = block.quality[row], []
        for index, level in enumerate(block.samples[row].tolist()):
            time_ns = block.time_ns(index)
            results += self._results(time_ns, level, said, self._follower.at(time_ns))
        return results

    @abstractmethod
    def _results(self, time_ns: int, level: float, said: Quality, speed: Speed) -> list[Result]:
        """Of one level in SI units, of which acquisition `said` this."""


def _why_unusable(said: Quality) -> Quality:
    return Quality.INVALID if said is Quality.GOOD or said in ADVISORY else said


class OwnRmsMonitor(_OwnLevelMonitor):
    """For a sensor that computes RMS velocity itself."""

    _fields = ("velocity_rms_mm_s", "condition", "zone", "speed_rpm")

    def _results(self, time_ns: int, level: float, said: Quality, speed: Speed) -> list[Result]:
        velocity_mm_s = 1e3 * level
        if not 0 <= velocity_mm_s < _IMPOSSIBLE_MM_S:
            return self._vibration(0, time_ns, Assessment(_why_unusable(said)), speed)
        band_hz = self._channels[0].band_hz
        limited = band_hz and not covers(band_hz, self._wanted_hz(speed))
        # A dead axis reads a steady zero, and so does a machine at rest. Neither is 'good'.
        quality = Quality.BAND_LIMITED if limited else Quality.GOOD
        if not velocity_mm_s:
            quality = Quality.STUCK
        # Rounded as published, or 700 counts of 0.001 would miss the 0.7 boundary.
        levels = {"velocity_rms_mm_s": round(velocity_mm_s, 9)}
        found = Assessment(quality, band_hz, levels, {}, speed.rpm, speed.source)
        return self._vibration(0, time_ns, found, speed)


class OwnAccelerationMonitor(_OwnLevelMonitor):
    """For a sensor that computes RMS acceleration itself. It has no zone, only a bearing's health."""

    _fields = ("acceleration_rms_m_s2", "speed_rpm")

    def __init__(
        self, site: Site, machine: str, points: Mapping[str, VibrationPoint], store: StateStore
    ) -> None:
        super().__init__(site, machine, points, store)
        self.rules = [signal_rule(self.series[0])]
        self._watch_health(self._places, store)
        # Velocity shows a stop where there is no speed signal, and a machine that is no baseline.
        zoned = [
            name
            for name, point in self._config.vibration.items()
            if not is_own_acceleration(site.channel(point.channel))
        ]
        self.follows = frozenset(
            Series(Place(site.name, machine, n), VIBRATION.name) for n in zoned
        )
        self._zones |= {name: deque(maxlen=BATCH) for name in zoned}
        self._at_rest: dict[Series, bool] = {}
        self._readings, self._concluded_ns = 0, 0

    def zone_boundaries(self, series: Series) -> Boundaries | None:
        return None

    def see(self, result: Result) -> list[Result]:
        self._at_rest[result.series] = result.quality == Quality.STOPPED
        self._zones[result.place.point].append(result.fields.get("zone"))
        return []

    def _results(self, time_ns: int, level: float, said: Quality, speed: Speed) -> list[Result]:
        found = Assessment(Quality.GOOD, speed_rpm=speed.rpm, speed_source=speed.source)
        if not 0 <= level < _IMPOSSIBLE_M_S2:
            found.quality = _why_unusable(said)
        else:
            found.levels["acceleration_rms_m_s2"] = level
            if self._seems_stopped(speed) or (self._at_rest and all(self._at_rest.values())):
                found.quality = Quality.STOPPED
            elif not level:
                found.quality = Quality.STUCK
            else:
                self.health[self._places[0].point].add(HighFrequency(level), speed.rpm)
        results = self._vibration(0, time_ns, found, speed)
        self._readings += 1
        if self._readings >= BATCH or abs(time_ns - self._concluded_ns) >= _LONGEST_BATCH_NS:
            self._readings, self._concluded_ns = 0, time_ns
            results += self._conclude_health(time_ns, [found], level >= _LEAST_RUNNING_M_S2)
        return results
