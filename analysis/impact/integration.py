"""Velocity and displacement over a whole blow, by two ways that share no constant of integration."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats

# By these shares the two ways may differ. Integration from rest drifts, so it is the rougher one.
_VELOCITY_SHARE, _DISPLACEMENT_SHARE = 0.15, 0.3
# With its drift taken off, it is held closer: over the first half of this many periods.
_LEVELLED_SHARE, _LEVELLED_PERIODS = 0.1, 20
# The shock has begun once the acceleration has left its level by this share of its peak.
_BEGUN_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Path:
    """Acceleration without its offset, velocity and displacement, sample by sample in SI units."""

    acceleration: Floats
    velocity: Floats
    displacement: Floats


def integral(signal: Floats, rate_hz: float) -> Floats:
    """By trapezoids, with their loss at a few samples a cycle made good."""
    total: Floats = (np.cumsum(signal) - signal / 2 - np.gradient(signal) / 12) / rate_hz
    return total


def anchored_path(
    acceleration: Floats, rate_hz: float, span: slice, waves: Floats, smoothing_s: float
) -> Path:
    """Integrate the measured signal, and take only its drift from the fit.

    `waves` holds the fitted velocity and displacement within `span`. What the fit leaves out, such
    as the contact and higher modes, is kept if it is quicker than `smoothing_s`.
    """
    rows = [acceleration]
    for fitted in waves:
        total = integral(rows[-1], rate_hz)
        times, drift = _trend(total[span] - fitted, smoothing_s * rate_hz)
        rows.append(total - np.interp(np.arange(len(total)) - span.start, times, drift))
    return Path(*rows)


def path_from_rest(
    acceleration: Floats, rate_hz: float, start: int, waves: Floats, smoothing_s: float
) -> Path:
    """The same, for `waves` from `start` on, of a body that had long been still.

    That rest holds the drift from the other side, so that it cannot follow the shock itself.
    """
    rest = math.ceil(3.5 * smoothing_s * rate_hz)
    waves = np.pad(waves, [(0, 0), (rest + start, 0)])
    path = anchored_path(
        np.pad(acceleration, (rest, 0)), rate_hz, slice(0, waves.shape[1]), waves, smoothing_s
    )
    return Path(path.acceleration[rest:], path.velocity[rest:], path.displacement[rest:])


def _trend(values: Floats, sigma: float) -> tuple[Floats, Floats]:
    """Places, and there the value of a straight line fitted with Gaussian weights."""
    size = max(1, min(int(sigma / 8), len(values) // 8))
    means = values[: len(values) // size * size].reshape(-1, size).mean(axis=1)
    reach = math.ceil(3.5 * sigma / size)
    steps = np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * (steps * size / sigma) ** 2)

    def summed(series: Floats, power: int) -> Floats:
        return np.convolve(series, weights * steps**power)[reach:-reach]

    count, first, second = (summed(np.ones(len(means)), power) for power in range(3))
    line = (second * summed(means, 0) - first * summed(means, 1)) / (second * count - first**2)
    return np.arange(len(means)) * size + (size - 1) / 2, line


def shock_start(acceleration: Floats) -> int:
    """The last sample before the shock. A swing that is still dying away is too smooth to count."""
    peak = int(np.abs(acceleration - acceleration[0]).argmax())
    change = np.abs(acceleration[: peak + 1] - np.median(acceleration[: 1 + peak // 4]))
    scatter = 6 * np.median(change[: 1 + peak // 4])
    risen = np.flatnonzero(
        change > max(_BEGUN_SHARE * change.max(), min(scatter, 0.2 * change.max()))
    )
    return max(0, int(risen[0]) - 1 - (peak - int(risen[0])) // 4) if len(risen) else 0


def agrees_from_rest(path: Path, rate_hz: float, pole: complex) -> bool:
    """Whether plain integration from before the shock reaches the same peaks."""
    start = shock_start(path.acceleration)
    initial, doubts = _state_before(path.acceleration[:start], rate_hz, pole)
    velocity = initial[0] + integral(path.acceleration[start:], rate_hz)
    displacement = initial[1] + integral(velocity, rate_hz)
    period = round(2 * math.pi * rate_hz / abs(pole))
    for own, plain, share, doubt in (
        (path.velocity, velocity, _VELOCITY_SHARE, doubts[0]),
        (path.displacement, displacement, _DISPLACEMENT_SHARE, doubts[1]),
    ):
        sizes = np.abs(own[start:])
        # Only as far as the first crest of about the full height, since it drifts ever further.
        crest = int(np.argmax(sizes >= 0.9 * sizes.max()))
        stop = crest + int(sizes[crest : crest + period // 4 + 1].argmax()) + 1
        if abs(np.abs(plain[:stop]).max() - sizes[:stop].max()) > share * sizes.max() + doubt:
            return False
    own, span = path.displacement[start:], slice(_LEVELLED_PERIODS * period)
    missed = _missed_travel(own[span], displacement[span])
    return bool(missed <= _LEVELLED_SHARE * np.abs(own).max() + doubts[1])


def _missed_travel(own: Floats, plain: Floats) -> float:
    """By how much the peaks differ once the plain integral is levelled.

    A false velocity from the shock and a wrong offset make it drift with t and t². What that
    leaves is motion, such as a slow mode that died too early to be fitted.
    """
    time = np.arange(len(own)) / len(own)
    drifts = np.column_stack([time, time**2])
    levelled = plain - drifts @ np.linalg.lstsq(drifts, plain - own, rcond=None)[0]
    early = slice(len(own) // 2 + 1)
    return float(abs(np.abs(levelled[early]).max() - np.abs(own[early]).max()))


def _state_before(
    before: Floats, rate_hz: float, pole: complex
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Velocity and displacement at the shock, and the doubt of each.

    Both are 0 unless the body still swings from the last blow, which its acceleration then shows.
    """
    omega, time_s = abs(pole), np.arange(-len(before), 0) / rate_hz
    if len(before) < 8 or omega * -time_s[0] < 0.1:
        return (0.0, 0.0), (0.0, 0.0)
    wave = np.exp(np.maximum(time_s, -10 / omega) * pole)
    basis = np.column_stack([wave.real, -wave.imag])
    weights = np.linalg.lstsq(basis, before, rcond=None)[0]
    error = float(np.std(before - basis @ weights) * np.linalg.norm(np.linalg.pinv(basis), 2))
    amplitude = complex(*weights)
    if abs(amplitude) < 3 * error:
        amplitude = 0j
    state = (amplitude / pole).real, (amplitude / pole**2).real
    return state, (3 * error / omega, 3 * error / omega**2)
