"""The bit's depth from the block's height alone, counted from where the record began."""

from collections import deque

from analysis.drilling.samples import SHORTEST_ROD_M

_FEED_S = 20.0
_FEED_M_S = (1e-4, 0.05)
# More travel than this with no drilling is no connection, but a trip.
_TRIP_TRAVEL_M = 150.0


class BlockDepth:
    """Pipe may have been added in any stop, so the bottom is found anew when slow feed resumes."""

    def __init__(self) -> None:
        self._string_m: float | None = None
        self._anchored = False
        self._heights: deque[tuple[float, float]] = deque()
        self._travel_m = 0.0

    @property
    def tripping(self) -> bool:
        return self._travel_m > _TRIP_TRAVEL_M

    def bit_m(
        self,
        time_s: float,
        block_m: float,
        hole_m: float,
        working: bool,
        stopped: bool,
        weighed: bool,
    ) -> float:
        """`weighed` means that `working` rests on a measured weight, which itself shows the bottom."""
        heights = self._heights
        last_s, last_m = heights[-1] if heights else (time_s, block_m)
        self._travel_m += abs(block_m - last_m)
        # What is passed too quickly to be drilled was hole already.
        rushing = last_m - block_m > _FEED_M_S[1] * (time_s - last_s) + 0.02
        if self._string_m is not None and rushing and not weighed:
            self._string_m = min(self._string_m, hole_m + block_m)
        heights.append((time_s, block_m))
        while len(heights) > 2 and abs(time_s - heights[1][0]) >= _FEED_S:
            heights.popleft()
        span_s, fall_m = time_s - heights[0][0], heights[0][1] - block_m
        feeding = span_s >= _FEED_S and _FEED_M_S[0] <= fall_m / span_s <= _FEED_M_S[1]
        if stopped:
            self._anchored = False
        elif working and (weighed or feeding):
            self._travel_m = 0.0
            off_m = None if self._string_m is None else self._string_m - block_m - hole_m
            if off_m is None or (
                (weighed or not self._anchored) and not -SHORTEST_ROD_M < off_m < 0.5
            ):
                self._string_m = hole_m + block_m
            self._anchored = True
        if self._string_m is None or not (self._anchored and working):
            return (
                hole_m
                if self._string_m is None
                else max(hole_m - 1, min(hole_m, self._string_m - block_m))
            )
        return self._string_m - block_m
