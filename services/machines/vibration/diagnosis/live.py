"""Live findings from the windows of one device's vibration sensors."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.vibration import resonance
from analysis.vibration.diagnosis import diagnose
from analysis.vibration.findings import FINDINGS, LIKE_SPEED, Finding, Reading
from analysis.vibration.signature import Signature, typical_signature
from daq.block import NS_PER_S
from daq.quality import Quality
from services.core.monitors.rules import Rule
from services.core.monitors.state import StateStore
from services.core.results.model import Place, Result, Series
from services.machines.vibration.assess import Assessment
from services.machines.vibration.config import VibrationPoint, VibrationTables
from services.machines.vibration.diagnosis.baselines import Baselines
from services.machines.vibration.diagnosis.health import HealthWatch
from services.machines.vibration.diagnosis.sweeps import SweepWatcher
from services.machines.vibration.measurements import DIAGNOSIS, ORDERS

_TEXTS = {str(kind): texts for kind, texts in FINDINGS.items()}
_TEXTS["near_resonance"] = (resonance.TITLE, resonance.ADVICE)


class Diagnoser:
    """Concludes from the median of the windows that it has seen since it last did."""

    def __init__(
        self,
        place: Place,
        config: VibrationTables,
        points: Mapping[str, VibrationPoint],
        health: Mapping[str, HealthWatch],
        store: StateStore,
    ) -> None:
        self.place, self._config, self._points, self._health = place, config, points, health
        self._parts = {name: config.parts(point) for name, point in points.items()}
        self.baselines, self.sweeps = Baselines(place, store), SweepWatcher(place, store)
        self.findings: list[Finding] = []
        own = Series(place, DIAGNOSIS.name)
        self.series = [own, *(Series(place._replace(point=name), ORDERS.name) for name in points)]
        # Two conclusions in a row raise an alarm.
        self.rules = [
            Rule(kind, own, kind, message, advice, ("found",), on_delay_s=1, off_delay_s=12)
            for kind, (message, advice) in _TEXTS.items()
        ]
        self._batch: list[tuple[int, dict[str, Signature]]] = []
        self._fault = Quality.GOOD
        self._lesson: tuple[int, dict[str, Signature], float] | None = None

    @property
    def critical_rpm(self) -> list[float]:
        return [*self._config.critical_rpm, *self.sweeps.critical_rpm]

    def see(self, time_ns: int, assessments: Sequence[Assessment], no_speed: bool) -> None:
        found = dict(zip(self._points, assessments, strict=True))
        self.sweeps.see(time_ns, found)
        usable = {
            name: one.signature
            for name, one in found.items()
            if one.signature and one.signature.speed_rpm > 0
            if one.quality is not Quality.STOPPED and not no_speed
        }
        if not usable:
            self._fault = assessments[0].quality
            if self._fault in (Quality.GOOD, Quality.BAND_LIMITED):
                self._fault = Quality.NO_SPEED if no_speed else Quality.TOO_SHORT
        self._batch.append((time_ns, usable))

    def conclude(self, time_ns: int) -> list[Result]:
        batch, self._batch, self._lesson = self._batch, [], None
        self.findings = []
        if not batch:
            return []
        windows = {name: [own[name] for _, own in batch if name in own] for name in self._points}
        signatures = {
            n: typical_signature(w) for n, w in windows.items() if 2 * len(w) > len(batch)
        }
        if not signatures:
            return [DIAGNOSIS.result(time_ns, self.place, self._fault)]
        # A window that shows no line has only the stated speed, which is no change of it.
        speeds = [one.speed_rpm for one in windows[next(iter(signatures))] if one.speed_found]
        results = [self._orders(time_ns, name, one) for name, one in signatures.items()]
        if speeds and max(speeds) > (1 + LIKE_SPEED) * min(speeds):
            return [*results, DIAGNOSIS.result(time_ns, self.place, Quality.SPEED_CHANGING)]
        span_s = (time_ns - batch[0][0]) / NS_PER_S * len(batch) / max(1, len(batch) - 1)
        self._lesson = time_ns, signatures, span_s or 20.0
        return [*results, DIAGNOSIS.result(time_ns, self.place, "good", **self._judge(signatures))]

    def learn(self, by: str, duration_s: float) -> None:
        """From the next window on."""
        self._batch = []
        self.baselines.learn(by, duration_s)

    def teach(self, despite: Sequence[str]) -> None:
        """Offer the last conclusion's signatures to a baseline that is being learnt."""
        if self._lesson:
            self.baselines.see(*self._lesson, despite)

    def _judge(self, signatures: Mapping[str, Signature]) -> dict[str, Any]:
        rpm = next(iter(signatures.values())).speed_rpm
        baseline_rpm, sound = self.baselines.at(signatures)
        readings = [
            Reading(
                name,
                now,
                sound.get(name),
                self._points[name].direction == "radial",
                self._parts[name],
                self._health[name].sound_at(rpm) if name in self._health else None,
            )
            for name, now in signatures.items()
        ]
        self.findings = self._findings(readings)
        # With a sensor out, the fault that it showed may still be there.
        judged = _judged_kinds(readings) if len(signatures) == len(self._points) else []
        fields: dict[str, Any] = dict.fromkeys(judged, "none")
        for one in self.findings:
            fields |= {
                one.kind: "found",
                f"{one.kind}_evidence": one.evidence,
                f"{one.kind}_severity": one.severity,
                f"{one.kind}_confidence": one.confidence,
            }
        if critical := self.critical_rpm:
            near = resonance.nearby_critical_rpm(rpm, critical)
            fields["near_resonance"] = "found" if near else "none"
            fields["near_resonance_evidence"] = near and resonance.describe_nearness(rpm, near)
            fields["critical_rpm"] = min(critical, key=lambda one: abs(one - rpm))
        return fields | {"speed_rpm": rpm, "baseline_rpm": baseline_rpm}

    def _findings(self, readings: list[Reading]) -> list[Finding]:
        limits = self._config.limits(next(iter(self._points.values())))
        boundaries_mm_s = limits.boundaries_mm_s if limits else None
        found = diagnose(readings, boundaries_mm_s)
        # A baseline never silences a rule that needs none, or learning would hide a fault.
        findings = [*found.findings, *found.unchanged]
        # A pooled level has no rise if one point lacks a baseline, as one that was added later
        # does. So the points that have one are pooled again. Bearings are judged point by point.
        learnt = [one for one in readings if one.baseline]
        if 0 < len(learnt) < len(readings):
            known = {one.kind for one in findings} | ({"changed"} if findings else set())
            more = diagnose(learnt, boundaries_mm_s).findings
            findings += [f for f in more if not (f.kind in known or f.kind.startswith("bearing"))]
        return findings

    def _orders(self, time_ns: int, point: str, signature: Signature) -> Result:
        combs = {kind: comb for kind, comb in signature.combs.items() if kind != "bearing"}
        tones = signature.tones
        gears = [tone.rms_mm_s for key, tone in tones.items() if key.startswith("gear_mesh")]
        return ORDERS.result(
            time_ns,
            self.place._replace(point=point),
            "good",
            speed_rpm=signature.speed_rpm,
            subsynchronous_rms_mm_s=signature.subsynchronous_mm_s,
            subsynchronous_order=signature.subsynchronous_order,
            gear_mesh_rms_mm_s=max(gears, default=None),
            **{
                f"{k}_rms_mm_s": tones[k].rms_mm_s
                for k in ("blade_pass", "electrical")
                if k in tones
            },
            **{f"order{n}_rms_mm_s": level for n, level in enumerate(signature.orders_mm_s, 1)},
            **{f"{fault}_depth": comb.amplitude for fault, comb in combs.items()},
        )


def _judged_kinds(readings: Sequence[Reading]) -> list[str]:
    """Those that these readings could have shown. The rest are not said to be absent."""
    # With its baseline forgotten, a machine has changed from nothing, and that alarm must end.
    kinds = ["changed"]
    for one in readings:
        if one.now.orders_mm_s[0] >= 0:
            kinds += ["imbalance", "misalignment", "looseness"] if one.radial else ["misalignment"]
        if one.health:
            kinds.append("bearing")
        kinds += one.now.combs
        kinds += ["gear_mesh" if key.startswith("gear_mesh") else key for key in one.now.tones]
    return [kind for kind in FINDINGS if kind in kinds]
