"""Cut a stream of acceleration into blows, however it arrives."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.arrays import Floats

# In frames of about a millisecond. A shock changes far more in five of them than the swing does,
# and an impact is three times what was there from 50 to 15 frames before.
_LAG, _LOOK_BACK, _RISE, _STEEP = 5, 50, 15, 3.0
ALWAYS_ONE_S, _REBOUND_SHARE = 0.1, 0.5
_BEFORE_S = 0.03
# The level at rest is taken over this long, and a sensor is trusted to keep it for that long.
_REST_S, _REST_HOLDS_S = 0.3, 10.0


@dataclass(frozen=True, eq=False)
class Blow:
    """Channels × samples from just before the shock. `start` and `onset` count from the stream's first."""

    samples: Floats
    start: int
    onset: int
    # The next blow's, if that is what ended this one.
    next_onset: int | None
    # What each channel read at rest, if the hammer has been at rest lately.
    rest: Floats | None = None


def suddenness(acceleration: Floats, sample_rate_hz: float) -> Floats:
    """The change of each frame's mean from that 5 ms before. Before the first there is taken to be none."""
    frame = _frame(sample_rate_hz)
    means = acceleration[: len(acceleration) // frame * frame].reshape(-1, frame).mean(axis=1)
    change: Floats = np.abs(means - np.concatenate([means[:1].repeat(_LAG), means])[: len(means)])
    return change


def _frame(sample_rate_hz: float) -> int:
    return max(1, round(sample_rate_hz / 1000))


class BlowFinder:
    """Row 0 is the anvil. A weaker impact within `rebound_s` belongs to the blow before it."""

    def __init__(
        self, sample_rate_hz: float, least_m_s2: float, rebound_s: float, longest_s: float
    ) -> None:
        self._rate_hz, self._frame = sample_rate_hz, _frame(sample_rate_hz)
        self._least_m_s2, self._rebound_s, self._longest_s = least_m_s2, rebound_s, longest_s
        self._held: Floats | None = None
        # All count samples from the stream's first.
        self._first = self._scanned = 0
        self._impact = -(1 << 40)
        self._onset: int | None = None
        self._strength = 0.0
        self._rest: tuple[int, Floats] | None = None

    def feed(self, samples: Floats) -> list[Blow]:
        self._held = samples if self._held is None else np.hstack([self._held, samples])
        return self._scan(_RISE * self._frame)

    def finish(self) -> list[Blow]:
        if self._held is None:
            return []
        return self._scan(0) + self._cut(self._first + self._held.shape[1], None)

    def _scan(self, look_ahead: int) -> list[Blow]:
        assert self._held is not None
        frame, blows = self._frame, []
        frames = (self._first + self._held.shape[1] - look_ahead - self._scanned) // frame
        if frames < 1:
            return []
        start = max(self._first, self._scanned - (_LOOK_BACK + _LAG) * frame)
        levels = suddenness(self._held[0, start - self._first :], self._rate_hz)
        known = (self._scanned - start) // frame
        padded = np.concatenate([np.zeros(_LOOK_BACK), levels])
        before = sliding_window_view(padded, _LOOK_BACK - _RISE)[known : known + frames].max(axis=1)
        now = levels[known : known + frames]
        for index in np.flatnonzero((now > self._least_m_s2) & (now > _STEEP * before)).tolist():
            at = self._scanned + index * frame
            if at - self._impact > 2 * _RISE * frame:
                self._impact = at
                blows += self._on_impact(
                    at, float(levels[known + index : known + index + _RISE].max())
                )
        self._scanned += frames * frame
        blows += self._cut_if_over(self._scanned)
        keep = self._scanned - (_LOOK_BACK + _LAG) * frame
        keep = min(
            keep,
            (self._scanned if self._onset is None else self._onset)
            - round(_REST_S * self._rate_hz),
        )
        keep = max(self._first, keep // frame * frame)
        self._held, self._first = self._held[:, keep - self._first :], keep
        return blows

    def _on_impact(self, at: int, strength: float) -> list[Blow]:
        blows = self._cut_if_over(at)
        if self._onset is not None:
            since_s = (at - self._onset) / self._rate_hz
            weaker = strength < _REBOUND_SHARE * self._strength
            if since_s < ALWAYS_ONE_S or (since_s < self._rebound_s and weaker):
                self._strength = max(self._strength, strength)
                return blows
        elif self._held is not None:
            span = np.array([_REST_S, _BEFORE_S]) * self._rate_hz
            still = self._held[:, slice(*np.maximum(0, at - self._first - span).astype(int))]
            self._rest = (at, still.mean(axis=1)) if still.shape[1] >= span[0] / 3 else None
        # The next shock has begun somewhat before it stands out.
        blows += self._cut(at - round(0.012 * self._rate_hz), at)
        self._onset, self._strength = at, strength
        return blows

    def _cut_if_over(self, now: int) -> list[Blow]:
        end = (self._onset or 0) + round(self._longest_s * self._rate_hz)
        return self._cut(end, None) if now >= end + _RISE * self._frame else []

    def _cut(self, end: int, next_onset: int | None) -> list[Blow]:
        onset, self._onset = self._onset, None
        if onset is None or self._held is None:
            return []
        start = max(self._first, onset - round(_BEFORE_S * self._rate_hz))
        rest = (
            self._rest[1]
            if self._rest and onset - self._rest[0] <= _REST_HOLDS_S * self._rate_hz
            else None
        )
        return [
            Blow(
                self._held[:, start - self._first : end - self._first].copy(),
                start,
                onset,
                next_onset,
                rest,
            )
        ]
