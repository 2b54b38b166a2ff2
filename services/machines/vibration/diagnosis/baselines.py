"""A machine's signatures when it was sound, stored by speed."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.vibration.diagnosis import unfit_as_baseline
from analysis.vibration.findings import LIKE_SPEED, is_like_speed
from analysis.vibration.signature import Signature, typical_signature
from services.core.monitors.state import StateStore
from services.core.results.model import Place
from services.core.results.timestamps import rfc3339
from services.machines.vibration.diagnosis.records import load_signature, stored_signature

Signatures = Mapping[str, Signature]
# Those of 0.1.0 have no version, and no high-frequency levels or tones.
_VERSION = 2
# Speeds this near to each other make one baseline.
_SAME_SPEED = LIKE_SPEED / 2


class Baselines:
    """Each is stored as its speed, who learnt it and when, and a signature for each point."""

    def __init__(self, place: Place, store: StateStore) -> None:
        self._key, self._store = ("signatures", *place), store
        self.stored: list[dict[str, Any]] = store.get(*self._key) or []
        self._learnt: list[Signatures] = []
        self._by = ""
        self._despite: Sequence[str] = ()
        self.learning_left_s = 0.0

    def learn(self, by: str, duration_s: float) -> None:
        """Learn from the next `duration_s` of steady running, at whatever speeds that is."""
        self._despite = ()
        self._learnt, self._by, self.learning_left_s = [], by, duration_s

    def stop_learning(self) -> None:
        self._learnt, self.learning_left_s = [], 0.0

    def forget(self) -> None:
        self.stored, self.learning_left_s = [], 0.0
        self._store.put(None, *self._key)

    def see(
        self, time_ns: int, signatures: Signatures, span_s: float, despite: Sequence[str] = ()
    ) -> None:
        """`despite` holds the objections that were overruled, which are stored with the baseline."""
        if self.learning_left_s <= 0:
            return
        self._despite = despite or self._despite
        self._learnt.append(signatures)
        self.learning_left_s = max(0.0, self.learning_left_s - span_s)
        while not self.learning_left_s and self._learnt:
            rpm = _speed_rpm(self._learnt[0])
            like = [one for one in self._learnt if is_like_speed(_speed_rpm(one), rpm, _SAME_SPEED)]
            self._learnt = [one for one in self._learnt if not any(one is other for other in like)]
            self._save(time_ns, like)

    def at(self, now: Signatures) -> tuple[float | None, Signatures]:
        """The speed of the nearest baseline, and those of its signatures that fit these."""
        if not self.stored:
            return None, {}
        nearest = min(self.stored, key=lambda one: abs(one["speed_rpm"] - _speed_rpm(now)))
        points = {
            name: load_signature(own) for name, own in nearest["points"].items() if name in now
        }
        fitting = {
            name: own for name, own in points.items() if not unfit_as_baseline(own, now[name])
        }
        return nearest["speed_rpm"] if fitting else None, fitting

    def _save(self, time_ns: int, batches: list[Signatures]) -> None:
        names = dict.fromkeys(name for batch in batches for name in batch)
        points = {n: typical_signature([b[n] for b in batches if n in b]) for n in names}
        rpm = _speed_rpm(points)
        others = [s for s in self.stored if not is_like_speed(s["speed_rpm"], rpm, _SAME_SPEED)]
        new = {
            "version": _VERSION,
            "speed_rpm": rpm,
            "by": self._by,
            "time": rfc3339(time_ns),
            "despite": list(self._despite),
            "points": {name: stored_signature(own) for name, own in points.items()},
        }
        self.stored = sorted([*others, new], key=lambda one: one["speed_rpm"])
        self._store.put(self.stored, *self._key)


def _speed_rpm(signatures: Signatures) -> float:
    return next(iter(signatures.values())).speed_rpm
