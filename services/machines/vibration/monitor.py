"""Vibration level, condition, imbalance and findings, from waveforms."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from typing import NamedTuple

from analysis.vibration.health import WARNING_RATIO
from analysis.vibration.parts import Parts
from daq.block import NS_PER_S, Block
from daq.quality import Quality
from services.core.config.loader import Site
from services.core.monitors.base import Monitor
from services.core.monitors.speed import Speed, speed_from_pulses
from services.core.monitors.state import StateStore
from services.core.monitors.windows import WaveformBuffer, Window
from services.core.results.model import Place, Result, Series
from services.machines.vibration.assess import Assessment, assess
from services.machines.vibration.config import (
    MOST_WINDOW_S,
    VibrationPoint,
    VibrationTables,
    is_own_acceleration,
    is_waveform,
)
from services.machines.vibration.diagnosis.live import Diagnoser
from services.machines.vibration.measurements import IMBALANCE, VIBRATION
from services.machines.vibration.own_levels import OwnAccelerationMonitor, OwnRmsMonitor
from services.machines.vibration.point_monitor import BATCH, PointMonitor
from services.machines.vibration.rules import imbalance_rules

# Below resonance, velocity grows with the cube of speed: 2 % of speed is 6 % of unbalance.
SENSITIVITY_SPEED_TOLERANCE = 0.02
# A window holds this many cycles of the band's lowest frequency, and lasts a second or more.
WINDOW_CYCLES = 8.0
# BPFO, BPFI or twice line frequency may lie within 2 % of a harmonic of the shaft.
BEARING_WINDOW_S = 2.0
# The envelope is most of the cost, so it is taken in only these windows of each batch.
_EXAMINED_WITH_BEARING, _EXAMINED_WITHOUT = (0, 2, 4), (2,)


def vibration_monitors(site: Site, machine: str, store: StateStore) -> list[Monitor]:
    """Points that share a device and a band are analysed together."""
    groups: dict[object, dict[str, VibrationPoint]] = {}
    monitors: list[Monitor] = []
    for name, point in site.machine(machine, VibrationTables).vibration.items():
        channel = site.channel(point.channel)
        if channel.quantity == "velocity" and not is_waveform(channel):
            monitors.append(OwnRmsMonitor(site, machine, {name: point}, store))
        elif is_own_acceleration(channel):
            monitors.append(OwnAccelerationMonitor(site, machine, {name: point}, store))
        else:
            key = (point.channel.device, point.band_hz, channel.band_hz)
            groups.setdefault(key, {})[name] = point
    names: list[str] = []
    for points in groups.values():
        first, point = next(iter(points.items()))
        device = point.channel.device
        names.append(f"{device}.{first}" if device in names else device)
        monitors.append(WaveformMonitor(site, machine, points, store, names[-1]))
    return monitors


class _Prepared(NamedTuple):
    """The window that a block will end, and its assessment by a worker."""

    block: Block
    window: Window
    speed: Speed
    parts: list[Parts | None]
    found: Future[list[Assessment]]


class WaveformMonitor(PointMonitor):
    """For the accelerometers, velocity pickups and proximity probes of one device."""

    def __init__(
        self,
        site: Site,
        machine: str,
        points: Mapping[str, VibrationPoint],
        store: StateStore,
        name: str,
    ) -> None:
        super().__init__(site, machine, points, store)
        config, names = self._config, [channel.name for channel in self._channels]
        self._parts = [config.parts(point) for point in self._points]
        self._in_batch = 0
        self._suspect = False
        probes = [channel.quantity == "length" for channel in self._channels]
        self._watch_health(
            [p for p, probe in zip(self._places, probes, strict=True) if not probe], store
        )
        self.diagnoser = None
        if config.has_speed:
            for place, point in zip(self._places, self._points, strict=True):
                self.series.append(Series(place, IMBALANCE.name))
                self.rules += imbalance_rules(self.series[-1], point.permitted_unbalance_g_mm)
            self.diagnoser = Diagnoser(
                Place(site.name, machine, name), config, points, self.health, store
            )
            self.series += self.diagnoser.series
            self.rules += self.diagnoser.rules
        self._own_tachometer = bool(config.tachometer and config.tachometer.device == self._device)
        if config.tachometer and self._own_tachometer:
            names.append(config.tachometer.channel)
        self._buffer = WaveformBuffer(names)
        self.interval_s = self._window_s(Speed(config.rpm))
        self._last_result_ns = 0
        self._prepared: _Prepared | None = None

    @property
    def learning_left_s(self) -> float:
        own_s = self.diagnoser.baselines.learning_left_s if self.diagnoser else 0.0
        return max(own_s, super().learning_left_s)

    def objections(self) -> list[str]:
        findings = self.diagnoser.findings if self.diagnoser else []
        return super().objections() + [f"a finding stands: {one.title}" for one in findings]

    def learn(self, by: str, duration_s: float, anyway: bool = False) -> None:
        super().learn(by, duration_s, anyway)
        self._in_batch = 0
        if self.diagnoser:
            self.diagnoser.learn(by, duration_s)

    def forget(self) -> None:
        super().forget()
        if self.diagnoser:
            self.diagnoser.baselines.forget()

    def _stop_learning(self) -> None:
        super()._stop_learning()
        if self.diagnoser:
            self.diagnoser.baselines.stop_learning()

    def has_waveform(self, series: Series) -> bool:
        return series.measurement in (VIBRATION.name, IMBALANCE.name)

    def prepare(self, block: Block, pool: Executor) -> Future[list[Assessment]] | None:
        buffer, count = self._buffer, self._window_count()
        if block.device != self._device or not buffer.count < count <= buffer.count + block.count:
            return None
        rows = buffer.rows_in(block)
        # The block itself may bring the speed, which is then not known yet.
        brings_speed = self._device in self._follower.devices and not self._own_tachometer
        if rows is None or block.burst or brings_speed or not buffer.follows(block):
            return None
        window = buffer.peek(count, (block, rows))
        speed, parts = self._speed(window), self._parts_to_examine()
        found = pool.submit(assess, window, self._channels, self._wanted_hz(speed), speed, parts)
        self._prepared = _Prepared(block, window, speed, parts, found)
        return found

    def feed(self, block: Block) -> list[Result]:
        prepared, self._prepared = self._prepared, None
        # Meanwhile a user may have begun a baseline, which changes what is examined.
        if prepared and (prepared.block is not block or prepared.parts != self._parts_to_examine()):
            prepared = None
        if self._config.speed or not self._own_tachometer:
            self._follower.feed(block)
        buffer = self._buffer
        rows = buffer.rows_in(block) if block.device == self._device else None
        if rows is None:
            return []
        said = [block.quality[row] for row in rows]
        if not block.sample_rate_hz:
            buffer.drop(buffer.count)
            return self._nothing(block.start_ns, said)
        results = []
        if buffer.count and not buffer.follows(block):
            buffer.drop(buffer.count)
            causes = [q if q is Quality.RATE_MISMATCH else Quality.GAP for q in said]
            # Once a window's length: a noisy line must not flood the outputs.
            if abs(block.start_ns - self._last_result_ns) >= self.interval_s * NS_PER_S:
                results = self._nothing(block.start_ns, causes)
        buffer.append(block, rows)
        return results + (self._measure_burst() if block.burst else self._measure_windows(prepared))

    def _measure_burst(self) -> list[Result]:
        window = self._buffer.peek(self._buffer.count)
        self._buffer.drop(self._buffer.count)
        # The next burst may be minutes away, so each is diagnosed by itself.
        speed = self._speed(window)
        found = assess(window, self._channels, self._wanted_hz(speed), speed, self._parts)
        return self._results(window.end_ns, found, speed, alone=True)

    def _window_count(self) -> int:
        return max(8, round(self.interval_s * self._buffer.sample_rate_hz))

    def _measure_windows(self, prepared: _Prepared | None) -> list[Result]:
        buffer, results = self._buffer, []
        while buffer.count >= (count := self._window_count()):
            window = prepared.window if prepared else buffer.peek(count)
            speed = prepared.speed if prepared else self._speed(window)
            # A machine that has slowed needs a lower band, and so a longer window.
            tried_s, self.interval_s = self.interval_s, self._window_s(speed)
            if self.interval_s <= tried_s:
                found = prepared.found.result() if prepared else self._assess(window, speed)
                results += self._results(window.end_ns, found, speed)
                buffer.drop(count)
            prepared = None
        return results

    def _window_s(self, speed: Speed) -> float:
        # Too few pulses may mean a slow shaft, which only the longest window can show.
        low_hz = self._wanted_hz(Speed(1.0) if speed.still else speed)[0]
        least_s = BEARING_WINDOW_S if any(p.bearing or p.line_hz for p in self._parts) else 1.0
        return self._config.window_s or min(MOST_WINDOW_S, max(least_s, WINDOW_CYCLES / low_hz))

    def _speed(self, window: Window) -> Speed:
        if not self._own_tachometer:
            return self._follower.at(window.end_ns)
        config = self._config
        return speed_from_pulses(
            window.samples[-1], window.sample_rate_hz, config.tachometer_edge, config.rpm
        )

    def _assess(self, window: Window, speed: Speed) -> list[Assessment]:
        parts = self._parts_to_examine()
        return assess(window, self._channels, self._wanted_hz(speed), speed, parts)

    def _parts_to_examine(self) -> list[Parts | None]:
        """One window can raise a suspicion, but only the median of three keeps it up."""
        wary = self._suspect or self.learning_left_s
        examined = [
            _EXAMINED_WITH_BEARING if wary or parts.bearing else _EXAMINED_WITHOUT
            for parts in self._parts
        ]
        return [
            parts if self._in_batch in windows else None
            for parts, windows in zip(self._parts, examined, strict=True)
        ]

    def _nothing(self, time_ns: int, causes: list[Quality]) -> list[Result]:
        return self._results(
            time_ns, [Assessment(cause) for cause in causes[: len(self._points)]], Speed()
        )

    def _results(
        self, time_ns: int, assessments: list[Assessment], speed: Speed, alone: bool = False
    ) -> list[Result]:
        self._last_result_ns, results = time_ns, []
        for index, found in enumerate(assessments):
            results += self._vibration(index, time_ns, found, speed)
            if self.diagnoser:
                results.append(self._imbalance(index, time_ns, found, speed))
            high = found.signature.high if found.signature else None
            if high and found.quality is not Quality.STOPPED:
                self.health[self._places[index].point].add(high, found.speed_rpm)
        if self.diagnoser:
            self.diagnoser.see(time_ns, assessments, speed.lost or self._seems_stopped(speed))
        self._in_batch += 1
        if alone or self._in_batch >= BATCH:
            self._in_batch = 0
            results += self._conclude(time_ns, assessments)
        return results

    def _conclude(self, time_ns: int, last: list[Assessment]) -> list[Result]:
        results = self.diagnoser.conclude(time_ns) if self.diagnoser else []
        # Unasked, a baseline is learnt only from a machine that is known to turn.
        turning = any(one.signature and one.signature.speed_found for one in last)
        told = self._config.has_speed and self._config.stopped_below_mm_s > 0
        results += self._conclude_health(time_ns, last, turning or told)
        if self.diagnoser:
            self.diagnoser.teach(self.objections())
        findings = self.diagnoser and self.diagnoser.findings
        ratios = (watch.ratio or 0 for watch in self.health.values())
        self._suspect = bool(findings) or max(ratios, default=0) >= WARNING_RATIO
        return results

    def _imbalance(self, index: int, time_ns: int, found: Assessment, speed: Speed) -> Result:
        place, quality, known = self._places[index], found.quality, self._points[index].sensitivity
        if quality is Quality.STOPPED or not found.levels:
            return IMBALANCE.result(time_ns, place, quality)
        # One line needs no more band than its own.
        if quality in (Quality.GOOD, Quality.BAND_LIMITED):
            no_speed = speed.lost or self._seems_stopped(speed)
            quality = Quality.GOOD if found.order1 else Quality.BAND_LIMITED
            if no_speed:
                quality = Quality.NO_SPEED
        unbalance_g_mm = math.nan
        if known and found.speed_rpm and quality is Quality.GOOD:
            ratio = found.speed_rpm / known.rpm
            if abs(ratio - 1) > SENSITIVITY_SPEED_TOLERANCE:
                quality = Quality.OFF_SPEED
            else:
                unbalance_g_mm = (
                    known.unbalance_g_mm * found.order1["order1_rms_mm_s"] / known.order1_rms_mm_s
                )
        return IMBALANCE.result(
            time_ns,
            place,
            quality,
            unbalance_g_mm=unbalance_g_mm,
            speed_rpm=found.speed_rpm,
            speed_source=found.speed_source,
            **found.order1,
        )
