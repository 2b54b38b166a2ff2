"""The sign of a worn cutting structure: penetration falls steadily, and stays down."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.drilling.signs import Sign
from analysis.drilling.stretch import Stretch, progress_share

# `decline_s` is cut into this many steps.
STEPS = 12
DECLINE_SHARE, RECOVERED_SHARE = 0.65, 0.75
# Rock is never quite uniform, so condemning a bit takes a deeper fall than watching it.
REPLACE_SHARE = 0.5
_NOW_STEPS, _BEST_STEPS = 5, 7
_TORQUE_SHARE = 0.6


def judge_decline(steps: Sequence[Stretch], standing: bool, uniform_rock: bool) -> Sign | None:
    """Compare the last steps with the best spell of the run. Medians pass over streaks."""
    if len(steps) < STEPS:
        return None
    rop_m_h, effort = np.array([(step.rop_m_h, step.effort_rate) for step in steps]).T
    # The longer the run, the more slow and fast spells it holds by chance.
    now = min(STEPS, max(_NOW_STEPS, len(steps) // 16))
    length = max(_BEST_STEPS, len(steps) // 6)
    spells = np.median(sliding_window_view(rop_m_h[:-now], length), axis=1)
    # The last spell that is nearly the best, since the fall begins there.
    start = int(np.flatnonzero(spells >= 0.95 * spells.max())[-1])
    best = slice(start, start + length)
    best_m_h, best_effort = float(spells[start]), float(np.median(effort[best]))
    if not best_m_h > 0:
        return None
    shares = np.array(
        [
            progress_share(r / best_m_h, e / best_effort)
            for r, e in zip(rop_m_h, effort, strict=True)
        ]
    )
    share = float(np.median(shares[-now:]))
    if share > (RECOVERED_SHARE if standing else DECLINE_SHARE):
        return None
    # A streak comes out of good drilling, and wear out of drilling that was already poor.
    gradual = np.median(shares[-2 * now : -now]) <= 0.85 and _is_gradual(
        shares[start + length // 2 :], share
    )
    if not (gradual or standing):
        return None
    facts = (
        f"{np.median(rop_m_h[-now:]):.1f} m/h against {best_m_h:.1f} m/h earlier in the run, "
        f"{share:.0%} at like weight and speed."
    )
    if gradual and share <= REPLACE_SHARE and _is_steady(shares[start:], share):
        if uniform_rock:
            cause = "Penetration fell steadily in uniform rock: the cutting structure is worn."
            return Sign("rop_decline", "replace", share, f"{cause} {facts}")
        if bite := _bite_share(steps[best], steps[-now:]):
            cause = "Penetration fell steadily and the bit has lost its bite: the cutting structure is worn."
            torque = f"Torque for the same weight is {bite:.0%} of what it was."
            return Sign("rop_decline", "replace", share, f"{cause} {facts} {torque}")
    cause = "Penetration fell steadily: a worn cutting structure or harder rock."
    return Sign("rop_decline", "watch", share, f"{cause} {facts}")


def _is_gradual(shares: np.ndarray, share: float) -> bool:
    """One step down is a new bed, and spends no time halfway."""
    smooth = np.median(sliding_window_view(shares, 3), axis=1)
    fallen = (1 - smooth) / (1 - share)
    return bool(np.count_nonzero((fallen > 0.2) & (fallen < 0.8)) >= 3)


def _is_steady(shares: np.ndarray, share: float) -> bool:
    """Wear takes its time and is never undone, where beds come and go."""
    if len(shares) < 1.5 * STEPS:
        return False
    smooth = np.median(sliding_window_view(shares, _BEST_STEPS), axis=1)
    # So deep a fall, held for so long, outweighs some ups and downs on the way.
    if share <= 0.3 and np.median(shares[-STEPS:]) <= 0.35:
        return True
    recovery = smooth - np.minimum.accumulate(smooth)
    return bool(recovery.max() <= 0.2 and (smooth[:-3] - smooth[3:]).max() <= 0.3)


def _bite_share(before: Sequence[Stretch], now: Sequence[Stretch]) -> float | None:
    """Aggressiveness now over that before, if it has fallen at like weight."""
    loads = []
    for steps in (before, now):
        known = [(s.weight_n, s.torque_n_m) for s in steps if s.weight_n and s.torque_n_m]
        if len(known) < len(steps):
            return None
        loads.append(np.median(known, axis=0))
    (weight, torque), was_cutting = loads[1] / loads[0], loads[0][1] > 0
    # Next to no torque means a slide, in which the string does not turn.
    return (
        float(torque / weight)
        if was_cutting and 0.75 < weight < 1.35 and 0.2 < torque / weight <= _TORQUE_SHARE
        else None
    )
