"""When a rising level will reach a boundary, if the rise is more than chance."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analysis.arrays import Floats

LEAST_VALUES = 24
_MOST_BLOCKS = 24
_SIGNIFICANCE = 0.005
# A line says little about a time much longer than that which it was fitted to.
_MOST_SPANS_AHEAD = 5.0


@dataclass(frozen=True)
class Forecast:
    """Times count from the last value, in its unit. `latest` is None if it is out of sight."""

    expected: float
    earliest: float
    latest: float | None


def forecast(times: Floats, levels: Floats, boundary: float) -> Forecast | None:
    """Fit a straight and an exponential rise to the medians of up to 24 blocks.

    The better fit gives the expected time. The interval is its 90 % one, widened to the other's
    unless that fits clearly worse.
    """
    if len(levels) < LEAST_VALUES or not levels.min() > 0:
        return None
    blocks = np.array_split(np.arange(len(levels)), _MOST_BLOCKS)
    x = np.array([np.median(times[block]) for block in blocks]) - times[-1]
    y = np.array([np.median(levels[block]) for block in blocks])
    # A step up, as after a change of load, is no trend: the later half must rise by itself.
    if np.polyfit(x[12:], y[12:], 1)[0] < 0.4 * np.polyfit(x, y, 1)[0] or y[-1] > boundary:
        return None
    ahead = np.linspace(0, _MOST_SPANS_AHEAD * (times[-1] - times[0]), 5001)
    fits = []
    for forward, back in ((np.positive, np.positive), (np.log, np.exp)):
        if fit := _crossings(x, forward(y), ahead, float(forward(boundary))):
            fitted, crossings = fit
            fits.append((float(np.sum((back(fitted) - y) ** 2)), crossings))
    if not fits:
        return None
    least, (expected, _, _) = min(fits)
    plausible = [crossings for error, crossings in fits if error <= 1.5 * least]
    latest = max(crossings[2] for crossings in plausible)
    if math.isinf(expected):
        return None
    earliest = min(crossings[1] for crossings in plausible)
    return Forecast(expected, earliest, None if math.isinf(latest) else latest)


def _crossings(
    x: Floats, y: Floats, ahead: Floats, boundary: float
) -> tuple[Floats, tuple[float, float, float]] | None:
    """The fitted values, and when the line and its two confidence limits cross."""
    slope, start = np.polyfit(x, y, 1)
    residuals = y - (start + slope * x)
    energy = max(float(residuals @ residuals), 1e-18)
    # A level wanders with load and weather, so neighbouring values are not independent evidence.
    # The constant makes up for what a short, detrended series hides of that.
    kinship = float(np.clip(residuals[1:] @ residuals[:-1] / energy + 0.2, 0, 0.95))
    freedom = max(2.0, len(x) * (1 - kinship) / (1 + kinship) - 2)
    spread = float(np.sum((x - x.mean()) ** 2))
    if slope < stdtrit(freedom, 1 - _SIGNIFICANCE) * math.sqrt(energy / freedom / spread):
        return None
    error = np.sqrt(energy / freedom * (1 / len(x) + (ahead - x.mean()) ** 2 / spread))
    line, margin = start + slope * ahead, stdtrit(freedom, 0.95) * error

    def reached(curve: Floats) -> float:
        return float(ahead[np.argmax(curve >= boundary)]) if curve.max() >= boundary else math.inf

    return start + slope * x, (reached(line), reached(line + margin), reached(line - margin))
