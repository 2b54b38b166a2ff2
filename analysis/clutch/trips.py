"""Find a safety clutch's trips in its torque."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

# Speeds may come from a slower device, so the peak is sought this far before the slip shows.
_BEFORE_S, _AFTER_S = 1.0, 0.4
_DROP_S, _DROP_SHARE = 0.1, 0.5
_IMPACT_SHARE, _LEAST_IMPACTS, _QUIET_S = 0.15, 3, 0.5
# A slip at less than this share of the set torque is a coast or a start, and no trip.
_LEAST_RELEASE_SHARE = 0.3
_HOLDING_S = 0.5


@dataclass
class Trip:
    """Torques are magnitudes. `engage_n_m` is what the clutch carried once it held again."""

    time_s: float
    release_n_m: float
    slip_s: float = 0.0
    impacts: int = 0
    impact_peak_n_m: float | None = None
    engage_n_m: float | None = None
    # The release was at the end of the sensor's range, so the true one may have been higher.
    clipped: bool = False


class TripFinder:
    """With no speeds, a slip is a sudden fall of torque after which the balls hammer."""

    def __init__(self, set_n_m: float, limit_n_m: float) -> None:
        self._set_n_m, self._limit_n_m = set_n_m, limit_n_m
        self._peaks: deque[tuple[float, float]] = deque()
        self._trip: Trip | None = None
        self._after: list[float] = []
        self._slipped_s = self._extreme_n_m = 0.0
        self._rising = self._confirmed = False
        self._over_since_s: float | None = None
        self.failed_to_release = False

    @property
    def slipping(self) -> bool:
        return self._trip is not None and self._confirmed

    def interrupt(self) -> None:
        self._peaks.clear()
        self._trip = self._over_since_s = None

    def feed(self, samples: Iterable[tuple[float, float, bool | None]]) -> list[Trip]:
        """Each is a time, a torque's magnitude, and whether the halves' speeds differ, if known."""
        trips = []
        for time_s, torque_n_m, differs in samples:
            if self._trip is None:
                self._watch(time_s, torque_n_m, differs)
            elif trip := self._follow(self._trip, time_s, torque_n_m, differs):
                trips.append(trip)
            if self._over_since_s is not None and time_s - self._over_since_s >= _HOLDING_S:
                self.failed_to_release, self._over_since_s = True, None
        return trips

    def _watch(self, time_s: float, torque_n_m: float, differs: bool | None) -> None:
        peaks = self._peaks
        while peaks and peaks[-1][1] <= torque_n_m:
            peaks.pop()
        peaks.append((time_s, torque_n_m))
        while time_s - peaks[0][0] > (_DROP_S if differs is None else _BEFORE_S):
            peaks.popleft()
        peak_s, peak_n_m = peaks[0]
        released = torque_n_m < _DROP_SHARE * peak_n_m if differs is None else differs
        if released and peak_n_m >= _LEAST_RELEASE_SHARE * self._set_n_m:
            self._trip, self._after, self._confirmed = Trip(peak_s, peak_n_m), [], bool(differs)
            self._slipped_s, self._extreme_n_m, self._rising = time_s, torque_n_m, False
            self._over_since_s = None
            peaks.clear()
        elif torque_n_m > self._limit_n_m and self._over_since_s is None:
            self._over_since_s = time_s

    def _follow(
        self, trip: Trip, time_s: float, torque_n_m: float, differs: bool | None
    ) -> Trip | None:
        struck = differs is not False and self._struck(trip, torque_n_m)
        if differs or (struck and differs is None):
            self._slipped_s, self._after = time_s, []
            self._confirmed |= trip.impacts >= _LEAST_IMPACTS
            return None
        # The first moments hold the jolt of the halves' meeting.
        if time_s - self._slipped_s > _AFTER_S / 2:
            self._after.append(torque_n_m)
        if time_s - self._slipped_s < (_QUIET_S if differs is None else _AFTER_S):
            return None
        self._trip = None
        trip.slip_s, trip.engage_n_m = (
            self._slipped_s - trip.time_s,
            sum(self._after) / len(self._after),
        )
        return trip if self._confirmed else None

    def _struck(self, trip: Trip, torque_n_m: float) -> bool:
        """An impact is a rise and a fall, each of some size."""
        swing_n_m = torque_n_m - self._extreme_n_m
        if (swing_n_m > 0) == self._rising:
            self._extreme_n_m = torque_n_m
        elif abs(swing_n_m) > _IMPACT_SHARE * trip.release_n_m:
            peak_n_m, self._extreme_n_m, self._rising = (
                self._extreme_n_m,
                torque_n_m,
                not self._rising,
            )
            if not self._rising:
                trip.impacts, trip.impact_peak_n_m = (
                    trip.impacts + 1,
                    max(trip.impact_peak_n_m or 0, peak_n_m),
                )
                return True
        return False
