"""A safety clutch's accuracy, sensitivity and stability."""

from dataclasses import dataclass, field
from statistics import median

from analysis.clutch.trips import Trip

_FIRST, _PRESENT, _REPEATED, _KEPT = 3, 3, 10, 200


@dataclass
class Life:
    """Since the clutch was last set."""

    trips: int = 0
    impacts: int = 0
    first_n_m: list[float] = field(default_factory=list)
    latest: list[Trip] = field(default_factory=list)

    def add(self, trip: Trip) -> None:
        self.trips, self.impacts = self.trips + 1, self.impacts + trip.impacts
        self.first_n_m = [*self.first_n_m, trip.release_n_m][:_FIRST]
        self.latest = [*self.latest, trip][-_KEPT:]

    @property
    def accuracy(self) -> float | None:
        releases = [trip.release_n_m for trip in self.latest[-_REPEATED:]]
        return max(releases) / min(releases) if len(releases) > 1 else None

    @property
    def sensitivity(self) -> float | None:
        shares = [
            t.engage_n_m / t.release_n_m
            for t in self.latest[-_REPEATED:]
            if t.engage_n_m is not None
        ]
        return median(shares) if shares else None

    @property
    def stability(self) -> float | None:
        if self.trips <= _FIRST:
            return None
        return median(trip.release_n_m for trip in self.latest[-_PRESENT:]) / median(self.first_n_m)
