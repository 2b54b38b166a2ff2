"""Balance quality after ISO 21940-11."""

import math
from collections.abc import Sequence

GRADES_MM_S = (0.4, 1.0, 2.5, 6.3, 16.0, 40.0, 100.0, 250.0, 630.0, 1600.0, 4000.0)


def permitted_unbalance_g_mm(grade_mm_s: float, rotor_kg: float, speed_rpm: float) -> float:
    return 1000 * grade_mm_s * rotor_kg / (speed_rpm * math.pi / 30)


def plane_shares(from_centre_mm: Sequence[float]) -> list[float]:
    """By the lever rule, from each plane's signed distance to the centre of mass.

    No plane gets less than 30 % or more than 70 %. Planes on one side of the centre, or more
    than two, share equally, which is on the strict side.
    """
    count = len(from_centre_mm)
    if count != 2 or from_centre_mm[0] * from_centre_mm[1] > 0 or not any(from_centre_mm):
        return [1 / count] * count
    first, second = map(abs, from_centre_mm)
    share = min(0.7, max(0.3, second / (first + second)))
    return [share, 1 - share]


def grade_met_mm_s(achieved_mm_s: float) -> float | None:
    """The finest standard grade that is met."""
    return next((grade for grade in GRADES_MM_S if achieved_mm_s <= grade), None)
