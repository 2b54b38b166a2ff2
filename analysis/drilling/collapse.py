"""The sign of locked cones or a dead bit: penetration falls sharply, or stops."""

from analysis.drilling.samples import THINNED_S, RigSettings
from analysis.drilling.signs import Sign
from analysis.drilling.stretch import Recent, Stretch, progress_share

COLLAPSE_SHARE, STOP_SHARE = 0.2, 0.05
# A thinned log cannot show that the load was held in between, so it needs a dead stop.
_THINNED_STOP_SHARE = 0.005
# A window holds this many changes of depth at the usual rate, however coarse encoder or log.
_LEAST_EDGES = 5
_LEAST_LOAD_SHARE = 0.4


class CollapseWatch:
    """`baseline` is a fading sum of the drilling before the window. It belongs to the bit's run."""

    def __init__(self, settings: RigSettings, baseline: Stretch) -> None:
        self._settings, self._baseline = settings, baseline
        self._recent = Recent()
        self._collapsed_s = self._stopped_s = self._grinding_s = 0.0
        self.judged = False

    @property
    def recent(self) -> Stretch:
        return self._recent.total

    def add(self, part: Stretch, neighbours_m_h: float | None, may_stop: bool) -> Sign | None:
        """`neighbours_m_h` is what earlier holes made at this depth."""
        settings, baseline, recent = self._settings, self._baseline, self.recent
        edge_s = baseline.time_s / baseline.edges if baseline.edges else part.time_s
        span_s = max(settings.collapse_s, _LEAST_EDGES * edge_s)
        baseline_s = max(settings.baseline_s, 2 * span_s)
        for older in self._recent.push(part, span_s):
            # A collapse must not become its own baseline. One that outlasts the baseline while
            # the hole still deepens is the new normal, and left to the decline sign.
            if not self._collapsed_s or (self._collapsed_s > baseline_s and not self._stopped_s):
                baseline.add(older)
                baseline.add(Stretch(**vars(baseline)), min(0.0, baseline_s / baseline.time_s - 1))
        self.judged = min(baseline.time_s, recent.time_s) >= min(0.99 * span_s, settings.baseline_s)
        if not self.judged:
            return None
        usual_m_h = min(baseline.rop_m_h, neighbours_m_h or baseline.rop_m_h)
        effort = recent.effort_rate / baseline.effort_rate
        expected_m = usual_m_h / 3600 * recent.time_s * min(1.0, effort)
        least_m = max(
            settings.depth_resolution_m / COLLAPSE_SHARE,
            2 * baseline.gain_m / max(1, baseline.edges),
        )
        share = progress_share(recent.rop_m_h / usual_m_h, effort) if expected_m >= least_m else 1.0
        stop_share = STOP_SHARE if part.time_s <= THINNED_S else _THINNED_STOP_SHARE
        loaded = (recent.weight_n or 0) >= _LEAST_LOAD_SHARE * (baseline.weight_n or 1)
        collapsed = share < COLLAPSE_SHARE
        self._collapsed_s = self._collapsed_s + part.time_s if collapsed else 0.0
        self._stopped_s = self._stopped_s + part.time_s if share < stop_share and may_stop else 0.0
        self._grinding_s = self._grinding_s + part.time_s if collapsed and self._grinds() else 0.0
        if not collapsed:
            return None
        facts = (
            f"{recent.rop_m_h:.1f} m/h over the last {_duration(recent.time_s)} of drilling against "
            f"{baseline.rop_m_h:.1f} m/h before, {share:.0%} of what weight and speed should give."
        )
        if loaded and self._stopped_s >= span_s:
            cause = "Deepening has stopped under load: locked cones or a fully worn bit."
            return Sign("rop_collapse", "replace", share, f"{cause} {facts}")
        if loaded and self._grinding_s >= span_s:
            cause = "Penetration fell sharply while torque rose and became erratic: locked cones."
            torque = f"Torque is {recent.torque_n_m:.0f} N·m against {baseline.torque_n_m:.0f} N·m."
            return Sign("rop_collapse", "replace", share, f"{cause} {facts} {torque}")
        cause = "Penetration fell sharply: locked cones, a worn bit or a hard streak."
        return Sign("rop_collapse", "watch", share, f"{cause} {facts}")

    def _grinds(self) -> bool:
        """Harder rock takes a shallower cut, and so less torque for the same weight, not more."""
        now, before = self.recent, self._baseline
        if not (now.torque_n_m and before.torque_n_m and now.weight_n and before.weight_n):
            return False
        heavier = max(1.0, now.weight_n / before.weight_n)
        erratic = now.torque_scatter_n_m >= max(2 * before.torque_scatter_n_m, 0.1 * now.torque_n_m)
        return erratic and now.torque_n_m >= 1.4 * heavier * before.torque_n_m > 0


def _duration(time_s: float) -> str:
    return f"{time_s:.0f} s" if time_s < 300 else f"{time_s / 60:.0f} min"
