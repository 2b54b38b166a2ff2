"""When analysis cannot keep up, the waveform streams take turns.

Dropping a block here and there would spoil every window. A stream that rests costs almost nothing,
and those that do not are measured whole.
"""

import logging
from collections import deque
from collections.abc import Sequence

from daq.device import LiveDevice
from services.runtime.spread import samples_a_second

log = logging.getLogger(__name__)

# Each turn ends in a broken window and a gap, so it lasts for many windows.
TURN_S = 30.0
# Shares of the inbox. Above the first, turns begin, and may be cut short. The second is aimed at,
# so that analysis always has work waiting, and results are only a little late.
_CROWDED, _HELD = 0.6, 0.25
# The inbox is brought back over the first time, and analysis is judged over the second.
_RETURN_S, _JUDGED_S = 12.0, 10.0
# Even if analysis stalls, the load is cut by no more than this share of what it has lately done.
_MOST_CUT = 0.3


class Shedder:
    """One stream is always measured. Loads are in samples a second."""

    def __init__(self, streams: Sequence[LiveDevice], room_samples: float) -> None:
        """`room_samples` is what the inbox holds."""
        self._room_samples = room_samples
        self._loads = {stream.name: samples_a_second([stream]) for stream in streams}
        # Each has the time at which it joined its queue, and the earliest is first.
        self._measured = deque((stream, -TURN_S) for stream in streams)
        self._resting: deque[tuple[LiveDevice, float]] = deque()
        self._progress: deque[tuple[float, int]] = deque()
        self.problem: str | None = None

    def steer(self, fill: float, analysed_samples: int, now_s: float) -> None:
        """`fill` is the share of the inbox in use. `analysed_samples` counts from the start."""
        self._progress.append((now_s, analysed_samples))
        while now_s - self._progress[0][0] > _JUDGED_S and len(self._progress) > 2:
            self._progress.popleft()
        if len(self._progress) > 1 and (self._resting or fill > _CROWDED):
            self._take_turns(self._bearable_load(fill), fill, now_s)
        self._describe()

    def _bearable_load(self, fill: float) -> float:
        """What analysis has lately done, and what brings the inbox back."""
        (first_s, first), (last_s, last) = self._progress[0], self._progress[-1]
        done = (last - first) / (last_s - first_s)
        return done + max(-_MOST_CUT * done, (_HELD - fill) * self._room_samples / _RETURN_S)

    def _take_turns(self, bearable: float, fill: float, now_s: float) -> None:
        # A stream that sends nothing costs nothing, and needs no rest.
        sending = deque(one for one in self._measured if one[0].health.online)
        load = sum(self._loads[stream.name] for stream, _ in sending)
        while len(sending) > 1 and load > bearable:
            if fill <= _CROWDED and now_s - sending[0][1] < TURN_S:
                break
            load -= self._rest(sending.popleft(), now_s)
        while self._resting:
            stream, since_s = self._resting[0]
            # A stream may be too large for any margin, and only a try shows whether it fits.
            idle = fill < _HELD / 10 and now_s - since_s >= TURN_S and load <= bearable
            if not (idle or load + self._loads[stream.name] <= bearable):
                if not sending or now_s - max(since_s, sending[0][1]) < TURN_S:
                    break
                load -= self._rest(sending.popleft(), now_s)
            load += self._wake(now_s)

    def _rest(self, measured: tuple[LiveDevice, float], now_s: float) -> float:
        self._measured.remove(measured)
        self._resting.append((stream := measured[0], now_s))
        stream.resting = True
        return self._loads[stream.name]

    def _wake(self, now_s: float) -> float:
        self._measured.append((stream := self._resting.popleft()[0], now_s))
        stream.resting = False
        return self._loads[stream.name]

    def _describe(self) -> None:
        before, self.problem = self.problem, None
        if self._resting:
            self.problem = (
                f"the computer is overloaded, so the streams take turns: {len(self._measured)} of "
                f"{len(self._loads)} are measured at a time"
            )
        if self.problem and not before:
            log.warning("%s. Use fewer or slower channels.", self.problem)
