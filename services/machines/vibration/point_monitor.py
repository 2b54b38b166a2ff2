"""What the monitors of vibration points share: limits, stops, forecasts and baselines."""

from collections import deque
from collections.abc import Mapping, Sequence

from analysis.vibration.bands import Band, band_for_speed
from analysis.vibration.health import WARNING_RATIO
from analysis.vibration.severity import Boundaries
from daq.quality import Quality
from services.core.config.loader import Site
from services.core.monitors.base import Monitor
from services.core.monitors.speed import Speed, SpeedFollower
from services.core.monitors.state import StateStore
from services.core.results.model import Place, Result, Series, Value
from services.machines.vibration.assess import Assessment, verdict
from services.machines.vibration.config import VibrationPoint, VibrationTables, is_waveform
from services.machines.vibration.diagnosis.forecast import Forecaster
from services.machines.vibration.diagnosis.health import HealthWatch
from services.machines.vibration.measurements import FORECAST, VIBRATION
from services.machines.vibration.rules import health_rule, vibration_rules

# Health and findings are the median of this many windows or readings.
BATCH = 5


class PointMonitor(Monitor):
    def __init__(
        self, site: Site, machine: str, points: Mapping[str, VibrationPoint], store: StateStore
    ) -> None:
        self._config = config = site.machine(machine, VibrationTables)
        self._points = list(points.values())
        self._places = [Place(site.name, machine, name) for name in points]
        self._limits = [config.limits(point) for point in self._points]
        self._channels = [site.channel(point.channel) for point in self._points]
        self._device = self._points[0].channel.device
        self._follower = SpeedFollower(config)
        self.devices = self._follower.devices | {self._device}
        self.series = [Series(place, VIBRATION.name) for place in self._places]
        self.rules = [
            rule
            for series, limits, channel in zip(
                self.series, self._limits, self._channels, strict=True
            )
            for rule in vibration_rules(series, limits, config.has_speed, is_waveform(channel))
        ]
        self._forecasters = [
            Forecaster(place, limits, store)
            for place, limits in zip(self._places, self._limits, strict=True)
            if limits
        ]
        self.series += [Series(place, FORECAST.name) for place in self._places]
        self.health: dict[str, HealthWatch] = {}
        # Why the last learning was given up, if it was.
        self.learning_stopped: list[str] = []
        self._anyway = False
        # By point, the zones of its last results.
        self._zones: dict[str, deque[Value | None]] = {name: deque(maxlen=BATCH) for name in points}

    @property
    def learning_left_s(self) -> float:
        return max((watch.learning_left_s for watch in self.health.values()), default=0.0)

    def objections(self) -> list[str]:
        """Why the machine as it runs now should not become the baseline."""
        found = []
        for name, zones in self._zones.items():
            high = [zone for zone in zones if zone in ("C", "D")]
            if 2 * len(high) > len(zones):
                found.append(f"{name} is in zone {high[-1]}")
        return found + [
            f"the bearing health ratio of {name} is {watch.ratio:.1f}"
            for name, watch in self.health.items()
            if watch.ratio and watch.ratio >= WARNING_RATIO
        ]

    def learn(self, by: str, duration_s: float, anyway: bool = False) -> None:
        """Unless `anyway`, learning is given up as soon as there is an objection."""
        self._anyway, self.learning_stopped = anyway, []
        for watch in self.health.values():
            watch.learn(by, duration_s)

    def forget(self) -> None:
        self.learning_stopped = []
        for watch in self.health.values():
            watch.forget()
        for forecaster in self._forecasters:
            forecaster.forget_health()

    def _stop_learning(self) -> None:
        for watch in self.health.values():
            watch.stop_learning()

    def _watch_health(self, places: Sequence[Place], store: StateStore) -> None:
        for place in places:
            self.health[place.point] = watch = HealthWatch(place, store)
            self.series.append(watch.series)
            self.rules.append(health_rule(watch.series))

    def _conclude_health(
        self, time_ns: int, last: Sequence[Assessment], may_learn_alone: bool
    ) -> list[Result]:
        """`last` holds each point's last window, which says why a point has no value."""
        watched = [
            (watch, found, forecaster)
            for place, found, forecaster in zip(self._places, last, self._forecasters, strict=True)
            if (watch := self.health.get(place.point))
        ]
        for watch, _, _ in watched:
            watch.compare()
        objections = self.objections()
        if objections and self.learning_left_s and not self._anyway:
            self._stop_learning()
            self.learning_stopped = objections
        results = []
        for watch, found, forecaster in watched:
            was_learning = watch.learning_left_s > 0
            # A sound signal with no value is one that does not reach above 1 kHz.
            why_none = Quality.BAND_LIMITED if found.quality is Quality.GOOD else found.quality
            result = watch.conclude(time_ns, why_none, may_learn_alone and not objections)
            if was_learning and not watch.learning_left_s:
                forecaster.forget_health()
            results += [result, *forecaster.see(result)]
        return results

    def zone_boundaries(self, series: Series) -> Boundaries | None:
        if series.measurement != VIBRATION.name:
            return None
        limits = self._limits[self._places.index(series.place)]
        return limits.boundaries_mm_s if limits else None

    def _wanted_hz(self, speed: Speed) -> Band:
        """The nominal speed keeps the band while the true one is near, so that it cannot flap."""
        rpm, nominal = speed.rpm, self._config.rpm
        if nominal and (not rpm or abs(rpm / nominal - 1) <= 0.05):
            rpm = nominal
        return self._points[0].band_hz or self._config.band_hz or band_for_speed(rpm and round(rpm))

    def _vibration(self, index: int, time_ns: int, found: Assessment, speed: Speed) -> list[Result]:
        limits, velocity = self._limits[index], found.levels.get("velocity_rms_mm_s")
        if velocity is not None and limits:
            quiet = velocity < self._config.stopped_below_mm_s
            # A speed of zero beside strong vibration is a dead speed sensor, not a stop.
            if quiet or (self._seems_stopped(speed) and limits.zone(velocity) in ("A", "B")):
                found.quality = Quality.STOPPED
        band_hz = found.band_hz or (None, None)
        result = VIBRATION.result(
            time_ns,
            self._places[index],
            found.quality,
            band_low_hz=band_hz[0],
            band_high_hz=band_hz[1],
            group=limits and limits.name,
            speed_rpm=None if found.speed_source == "nominal" else found.speed_rpm,
            **found.levels,
            **verdict(velocity, found.quality, limits),
        )
        self._zones[result.place.point].append(result.fields.get("zone"))
        return [result, *self._forecasters[index].see(result)]

    def _seems_stopped(self, speed: Speed) -> bool:
        slow = speed.source != "nominal" and (speed.rpm or 0) < self._config.stopped_below_rpm
        return speed.still or slow
