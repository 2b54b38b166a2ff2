"""A safety clutch: its trips, and how they change over its life."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from analysis.clutch.life import Life
from analysis.clutch.trips import Trip, TripFinder
from daq.block import NS_PER_S, Block
from daq.quality import Quality
from services.core.config.loader import Site
from services.core.config.names import ChannelRef
from services.core.monitors.base import Monitor
from services.core.monitors.rules import Rule, signal_rule
from services.core.monitors.state import StateStore
from services.core.monitors.ticks import Ticker
from services.core.results.documents import plain
from services.core.results.model import Place, Result, Series
from services.machines.clutch.config import ClutchTables
from services.machines.clutch.measurements import CLUTCH, CLUTCH_TRIP

# The halves slip when their speeds differ by this share, and by more than a sensor's noise.
_SLIP_SHARE, _LEAST_SLIP_RAD_S = 0.1, 0.5
_SPEED_FRESH_NS = 2 * NS_PER_S
_LIMIT_TIMES = 1.25


def clutch_monitors(site: Site, machine: str, store: StateStore) -> list[Monitor]:
    return (
        [ClutchMonitor(site, machine, store)] if site.machine(machine, ClutchTables).clutch else []
    )


class ClutchMonitor(Monitor):
    def __init__(self, site: Site, machine: str, store: StateStore) -> None:
        config, speed = (
            site.machine(machine, ClutchTables).clutch,
            site.machine(machine, ClutchTables).speed,
        )
        assert config
        self.config, self._store, self._place = (
            config,
            store,
            Place(site.name, machine, config.torque.channel),
        )
        self._speeds = [speed, config.output_speed] if speed and config.output_speed else []
        self._held: dict[ChannelRef, tuple[int, float]] = {}
        torque = site.channel(config.torque)
        self._counts_impacts = torque.waveform
        self._rails_n_m = (-torque.clip_levels[0], torque.clip_levels[1])
        self.devices = frozenset(ref.device for ref in (config.torque, *self._speeds))
        self.series = [
            series := Series(self._place, CLUTCH.name),
            Series(self._place, CLUTCH_TRIP.name),
        ]
        drift = "The clutch's release torque has drifted"
        advice = "Inspect the pockets, balls and springs, and set it again."
        held = "Stop the drive: it is not protected. Look for a seized spline, or a spring screwed solid."
        self.rules = [
            signal_rule(series),
            Rule(
                "release_low",
                series,
                "stability",
                drift,
                advice,
                0.85,
                direction="below",
                hysteresis=0.03,
                on_delay_s=0,
                when="always",
            ),
            Rule(
                "release_high",
                series,
                "stability",
                drift,
                advice,
                1.15,
                hysteresis=0.03,
                on_delay_s=0,
                when="always",
            ),
            Rule(
                "no_release",
                series,
                "failed_to_release",
                "The torque passed its limit, and the clutch held",
                held,
                None,
                (True,),
                on_delay_s=0,
                when="always",
            ),
        ]
        self._finder = TripFinder(
            config.release_n_m, config.limit_n_m or _LIMIT_TIMES * config.release_n_m
        )
        self._ticker = Ticker({"torque": config.torque})
        self.life = TypeAdapter(Life).validate_python(
            (store.get("clutch", machine) or {}).get("life", {})
        )
        self._slipped = False

    def reset(self) -> None:
        """After the clutch was set or replaced."""
        self.life = Life()
        self._store.put(None, "clutch", self._place.machine)

    def feed(self, block: Block) -> list[Result]:
        row = (
            block.row(self.config.torque.channel)
            if block.device == self.config.torque.device
            else None
        )
        if row is None:
            self._read_speeds(block)
            return []
        results = []
        seconds = (block.times_ns() + 500) // NS_PER_S
        starts = [0, *(np.flatnonzero(np.diff(seconds)) + 1).tolist()]
        # Second by second, so that each result tells of its own second however long the block.
        for start, stop in zip(starts, [*starts[1:], block.count], strict=True):
            part = block.part(start, stop)
            results += [
                self._status(tick.end_ns, tick.tallies["torque"].quality)
                for tick in self._ticker.feed(part)
            ]
            if (part.sample_rate_hz and not part.continuous) or np.isnan(part.samples[row]).any():
                self._finder.interrupt()
            self._slipped |= self._finder.slipping
            trips = [self._note(trip) for trip in self._finder.feed(self._samples(part, row))]
            self._slipped |= self._finder.slipping or bool(trips)
            results += trips
        return results

    def _read_speeds(self, block: Block) -> list[Any]:
        """Each speed at each of the block's samples: its own, or the last from another device."""
        speeds: list[Any] = []
        for ref in self._speeds:
            if ref.device == block.device and (row := block.row(ref.channel)) is not None:
                speeds.append(np.abs(block.samples[row]))
                self._held[ref] = (block.time_ns(block.count - 1), float(speeds[-1][-1]))
            else:
                at_ns, speed = self._held.get(ref, (0, math.nan))
                speeds.append(speed if abs(block.start_ns - at_ns) <= _SPEED_FRESH_NS else math.nan)
        return speeds

    def _samples(self, block: Block, row: int) -> Iterator[tuple[float, float, bool | None]]:
        torque_n_m, differs = np.abs(block.samples[row]), np.full(block.count, None)
        if speeds := self._read_speeds(block):
            slip, fastest = np.abs(speeds[0] - speeds[1]), np.maximum(*speeds)
            differs[:] = np.where(
                np.isnan(slip), differs, slip > np.maximum(_SLIP_SHARE * fastest, _LEAST_SLIP_RAD_S)
            )
        known = np.isfinite(torque_n_m)
        return zip(
            (block.times_ns()[known] / NS_PER_S).tolist(),
            torque_n_m[known].tolist(),
            differs[known].tolist(),
            strict=True,
        )

    def _note(self, trip: Trip) -> Result:
        # A range may end sooner one way, so a release far past that end was made the other way.
        trip.clipped = trip.release_n_m >= max(self._rails_n_m) or (
            0 <= trip.release_n_m - min(self._rails_n_m) < 0.01 * trip.release_n_m
        )
        self.life.add(trip)
        self._store.put({"format": 1, "life": plain(self.life, 13)}, "clutch", self._place.machine)
        fields = {key: value for key, value in vars(trip).items() if key in CLUTCH_TRIP.fields}
        fields |= {} if self._counts_impacts else {"impacts": None, "impact_peak_n_m": None}
        quality = Quality.CLIPPED if trip.clipped else Quality.GOOD
        return CLUTCH_TRIP.result(
            round(trip.time_s * 1e6) * 1000, self._place, quality, number=self.life.trips, **fields
        )

    def _status(self, time_ns: int, quality: Quality) -> Result:
        life, finder = self.life, self._finder
        known = quality in (Quality.GOOD, Quality.CLIPPED, Quality.UNSTABLE)
        if quality is Quality.GOOD and life.latest and life.latest[-1].clipped:
            quality = Quality.CLIPPED
        state = "slipping" if self._slipped else "engaged"
        result = CLUTCH.result(
            time_ns,
            self._place,
            quality,
            state=state if known else None,
            failed_to_release=finder.failed_to_release if known else None,
            trips=life.trips,
            impacts=life.impacts if self._counts_impacts else None,
            release_n_m=life.latest[-1].release_n_m if life.latest else None,
            accuracy=life.accuracy,
            sensitivity=life.sensitivity,
            stability=life.stability,
        )
        self._slipped = finder.failed_to_release = False
        return result
