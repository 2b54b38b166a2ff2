"""The alarm rules that every vibration point gets."""

from analysis.vibration.health import DANGER_RATIO, WARNING_RATIO
from analysis.vibration.severity import Limits
from daq.quality import Quality
from services.core.monitors.rules import Rule, signal_rule
from services.core.results.model import Series

HEALTH_MESSAGE = "High-frequency vibration has risen"
# By whether the machine turns, and whether the point has a waveform.
_WHAT_TO_CHECK = {
    (True, True): "Look at the diagnosis and the spectrum, and check fixings, balance, alignment "
    "and bearings.",
    (True, False): "Check the fixings, the load and what turns: its balance, alignment and "
    "bearings.",
    (False, True): "Look at the spectrum, and check the fixings, the mounts and the load.",
    (False, False): "Check the fixings, the mounts and the load.",
}


def vibration_rules(
    series: Series, limits: Limits | None, turns: bool, waveform: bool
) -> list[Rule]:
    """`turns` says that the machine has a speed, and `waveform` that the point has a spectrum."""
    assert limits, "a site file with vibration points has limits"
    level = Rule(
        "vibration_level",
        series,
        "velocity_rms_mm_s",
        "Vibration is high",
        _WHAT_TO_CHECK[turns, waveform],
        warning=limits.boundaries_mm_s[1],
        danger=limits.boundaries_mm_s[2],
        urgency=("Plan the repair.", "Stop as soon as it is safe."),
        quoted="zone",
    )
    return [level, signal_rule(series)]


def health_rule(series: Series) -> Rule:
    return Rule(
        "bearing_health",
        series,
        "health_ratio",
        HEALTH_MESSAGE,
        "This is how bearing damage begins. Check the lubrication and the load, and plan to "
        "replace the bearing if it stays. After a repair, learn a new baseline.",
        warning=WARNING_RATIO,
        danger=DANGER_RATIO,
        on_delay_s=15,
        off_delay_s=30,
    )


def imbalance_rules(series: Series, permitted_g_mm: float | None) -> list[Rule]:
    rules = [
        Rule(
            "speed_signal",
            series,
            "quality",
            "The machine shakes, but its speed signal is missing or erratic",
            "Check the tachometer's gap, its mark and its cable.",
            warning=(Quality.NO_SPEED,),
            on_delay_s=20,
        )
    ]
    if permitted_g_mm:
        advice = "Look for a lost weight or a deposit, then balance the rotor."
        message = "Unbalance is above the permitted value"
        rules.append(Rule("unbalance", series, "unbalance_g_mm", message, advice, permitted_g_mm))
    return rules
