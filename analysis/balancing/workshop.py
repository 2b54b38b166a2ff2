"""Methods that need no phase meter."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats


def on_prisms(masses: Sequence[float]) -> tuple[complex, float]:
    """The correction from the least masses that start the rotor at evenly spaced marks.

    Also their RMS distance from the fitted sinusoid. The least is needed at the heavy spot.
    """
    if len(masses) < 4:
        raise ValueError("give the mass at each of 4 or more evenly spaced marks; 6 is usual")
    turn = np.exp(2j * np.pi * np.arange(len(masses)) / len(masses))
    correction = 2 * np.mean(turn * masses)
    fitted = np.mean(masses) + np.real(correction / turn)
    return complex(correction), float(np.std(fitted - masses))


def on_rollers_g_mm(sinking_g: float, added_g: float, diameter_mm: float) -> float:
    """Friction opposes the motion both ways, and so cancels in the mean of the two masses."""
    return (sinking_g + added_g / 2) * diameter_mm / 2


def from_amplitudes(
    initial: float, trial_mass: float, angles_deg: Sequence[float], amplitudes: Sequence[float]
) -> tuple[complex, float, float]:
    """The correction from one trial mass carried round the rotor.

    Also the trial's effect, and the amplitudes' RMS distance from the fit.
    """
    from scipy.optimize import least_squares

    if len(angles_deg) != len(amplitudes) or len({angle % 360 for angle in angles_deg}) < 3:
        raise ValueError("give one amplitude for each of 3 or more different angles")
    if not (initial > 0 and trial_mass > 0):
        raise ValueError("the initial amplitude and the trial mass must be above 0")
    turn, wanted = np.exp(1j * np.radians(angles_deg)), np.asarray(amplitudes) / initial

    def misses(effect: Floats) -> Floats:
        return np.asarray(np.abs(1 + complex(*effect) * turn) - wanted)

    size = np.sqrt(abs(np.mean(wanted**2) - 1)) + 0.1
    starts = ((size, 0), (-size, 0), (0, size), (0, -size))
    best = min((least_squares(misses, start) for start in starts), key=lambda fit: fit.cost)
    effect = complex(*best.x)
    if abs(effect) < 1e-3:
        raise ValueError("the trial mass changed nothing; repeat with a heavier one")
    return (
        -trial_mass / effect,
        abs(effect) * initial,
        float(np.sqrt(np.mean(best.fun**2))) * initial,
    )


def with_transfer(first_mm: float, second_mm: float, span_mm: float) -> tuple[float, float]:
    """Multiples of the second side's unbalance: its own weight, and the opposite transfer weight.

    Together they have its moment about the bearing at 0, and none about the other, so the first
    side stays balanced.
    """
    if not 0 <= first_mm < second_mm <= span_mm:
        raise ValueError("the planes must lie between the bearings, the first nearer to 0")
    share = second_mm / (span_mm * (second_mm - first_mm))
    return share * (span_mm - first_mm), share * (span_mm - second_mm)
