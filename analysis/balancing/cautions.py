"""Reasons not to trust a correction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.balancing.influence import Correction
from analysis.balancing.vectors import Vectors

# The rule of thumb is about 30 %, or 30°.
LEAST_TRIAL_EFFECT = 0.25
LEAST_INDEPENDENCE = 0.2
MOST_SPEED_DIFFERENCE = 0.01
LEAST_FIRST_ORDER_SHARE = 0.7


@dataclass(frozen=True)
class Caution:
    kind: str
    message: str


def small_trial(plane: int, before: Vectors, after: Vectors) -> Iterator[Caution]:
    """A reading near zero moves by any share, so each is taken as a fifth of the largest or more."""
    sizes = np.maximum(np.abs(before), max(0.2 * np.abs(before).max(), 1e-30))
    effect = float((np.abs(after - before) / sizes).max())
    if effect < LEAST_TRIAL_EFFECT:
        times = f"{0.4 / effect:.1f} times as heavy" if effect > 0.04 else "a heavier one"
        yield Caution(
            "trial_too_small",
            f"The trial weight in plane {plane + 1} moved the readings by only {effect:.0%}, so the "
            f"correction is unsure. Check that it was fitted, and repeat the run with {times}.",
        )


def dependent_planes(
    matrix: Vectors, remedy: str = "Drop a plane, or add a sensor or a speed."
) -> Iterator[Caution]:
    """A plane is independent by the share of its effect that the others cannot imitate."""
    planes = matrix.shape[1]
    alike = []
    for plane in range(planes if planes > 1 else 0):
        own, others = matrix[:, plane], np.delete(matrix, plane, axis=1)
        rest = own - others @ np.linalg.lstsq(others, own, rcond=None)[0]
        if np.linalg.norm(rest) < LEAST_INDEPENDENCE * np.linalg.norm(own):
            alike.append(str(plane + 1))
    if alike:
        yield Caution(
            "planes_not_independent",
            f"Plane {' and '.join(alike)} cannot be told from the other planes at these sensors, so "
            f"the weights may be large and opposed. {remedy}",
        )


def differing_speeds(speeds_rpm: Sequence[float]) -> Iterator[Caution]:
    if speeds_rpm and max(speeds_rpm) > (1 + MOST_SPEED_DIFFERENCE) * min(speeds_rpm):
        yield Caution(
            "speed_differs",
            f"The runs were at {min(speeds_rpm):.0f} to {max(speeds_rpm):.0f} rpm, and readings change "
            f"with speed. Repeat the odd one within {MOST_SPEED_DIFFERENCE:.0%} of the others.",
        )


def not_first_order(share: float) -> Iterator[Caution]:
    if share < LEAST_FIRST_ORDER_SHARE:
        yield Caution(
            "not_mainly_1x",
            f"Only {share:.0%} of the vibration is at 1×, and balancing removes nothing else. "
            "Rule out misalignment, looseness and the bearings first.",
        )


def unsure_correction(correction: Correction) -> Iterator[Caution]:
    if correction.uncertainty.max() > 0.5 * np.abs(correction.weights).max() > 0:
        yield Caution(
            "correction_unsure",
            "The uncertainty is more than half of the correction. Fix nothing for good before a check run.",
        )


def at_mass_limit(weights: Vectors, most: Sequence[float] | float | None) -> Iterator[Caution]:
    if most and len(held := np.flatnonzero(np.abs(weights) >= 0.995 * np.asarray(most))):
        yield Caution(
            "at_mass_limit",
            f"The weight in plane {' and '.join(map(str, held + 1))} is held to its limit, so some "
            "unbalance will be left.",
        )
