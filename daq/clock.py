"""Timestamps for a sample stream: the sensor's clock, steered to the host's."""

import math
import statistics
import time
from collections import deque
from dataclasses import dataclass

from daq.block import NS_PER_S

RATE_TOLERANCE = 0.03
_HORIZON_S = 1.0
_MOST_ERROR_S = 0.25
_WALL_STEP_NS = NS_PER_S // 10


def wall_offset_ns() -> int:
    """UTC minus the monotonic clock. It changes when the wall clock is set."""
    while True:
        before, wall, after = time.monotonic_ns(), time.time_ns(), time.monotonic_ns()
        if after - before < NS_PER_S // 1000:  # else the thread was put off between the reads
            return wall - before


@dataclass(frozen=True)
class Stamp:
    start_ns: int
    continuous: bool


class StreamClock:
    """Counts samples, and slews their times towards the arrivals that came soonest.

    Delay only ever makes data late, so the earliest arrival of each second is the best view of
    the sensor's clock. Time never jumps inside a continuous run: a jump ends the run.
    """

    def __init__(self, sample_rate_hz: float, counted: bool) -> None:
        """`counted` means that the stream has a counter, so late data is not lost data."""
        self._rate_hz = sample_rate_hz
        self._counted = counted
        self._next_s: float | None = None
        self._offset_ns = 0
        self._samples = 0
        self._skew = self._slew = 0.0
        self._horizon_start_s = 0.0
        self._horizons = 0
        self._least_error_s = math.inf
        self._soonest: tuple[int, float] | None = None
        self._previous: tuple[int, float] | None = None
        self._rates_hz: deque[float] = deque(maxlen=9)

    @property
    def settled(self) -> bool:
        """Whether enough has arrived to tell if the configured rate is the true one."""
        return self._horizons >= 2

    @property
    def mismatch_hz(self) -> float | None:
        """The rate at which samples really arrive, if it is not the configured one."""
        if not self._rates_hz:
            return None
        rate_hz = statistics.median(self._rates_hz)
        tolerance = RATE_TOLERANCE + 0.12 / len(self._rates_hz) ** 2
        return rate_hz if abs(rate_hz / self._rate_hz - 1) > tolerance else None

    def stamp(self, count: int, arrival_s: float, offset_ns: int, lost_before: bool) -> Stamp:
        """Time `count` samples, the last of which arrived at `arrival_s` (monotonic)."""
        broken = lost_before
        if self._next_s is None:
            broken, self._horizon_start_s = True, arrival_s
        elif arrival_s - self._horizon_start_s >= _HORIZON_S:
            broken |= self._close_horizon(arrival_s)

        span_s = count / self._rate_hz * (1 + self._slew)
        start_s = arrival_s - span_s if broken or self._next_s is None else self._next_s
        if not self._counted and arrival_s - span_s - start_s > _MOST_ERROR_S:
            broken, start_s = True, arrival_s - span_s
        if broken:
            self._least_error_s = math.inf
        if lost_before:
            self._soonest = self._previous = None
        self._next_s = start_s + span_s
        self._samples += count
        self._least_error_s = min(self._least_error_s, arrival_s - self._next_s)
        arrival = (self._samples, arrival_s)
        if self._soonest is None or self._delay_s(arrival) < self._delay_s(self._soonest):
            self._soonest = arrival

        stepped = abs(offset_ns - self._offset_ns) > _WALL_STEP_NS
        self._offset_ns = offset_ns
        return Stamp(round(start_s * NS_PER_S) + offset_ns, not (broken or stepped))

    def _delay_s(self, arrival: tuple[int, float]) -> float:
        return arrival[1] - arrival[0] / self._rate_hz

    def _close_horizon(self, now_s: float) -> bool:
        """Steer by the past second's least error. True if it is too large to slew away."""
        length_s, self._horizon_start_s = now_s - self._horizon_start_s, now_s
        error_s, self._least_error_s = self._least_error_s, math.inf
        soonest, self._soonest = self._soonest, None
        self._horizons += 1
        if not self._previous:
            self._previous = soonest
        elif soonest and (between_s := soonest[1] - self._previous[1]) > _HORIZON_S / 2:
            self._rates_hz.append((soonest[0] - self._previous[0]) / between_s)
            self._previous = soonest
        if abs(error_s) > _MOST_ERROR_S:
            return True
        limit = 1.5 * RATE_TOLERANCE
        self._skew = max(-limit, min(limit, self._skew + 0.02 * error_s / length_s))
        self._slew = max(-limit, min(limit, self._skew + 0.25 * error_s / length_s))
        return False
