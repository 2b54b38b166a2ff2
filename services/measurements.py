"""Every measurement that rigpulse publishes. A field's name and type never change."""

from collections.abc import Mapping

from analysis.vibration.findings import FINDINGS
from daq.health import CAUSES
from services.results import Field, Measurement

_SPEED = Field(float, "Shaft speed.")

VIBRATION = Measurement(
    "vibration",
    "One for each window of a waveform, or each reading of a sensor that gives its own RMS.",
    {
        "velocity_rms_mm_s": Field(float, "RMS velocity in the band."),
        "band_low_hz": Field(float, "Bottom of the band that was really covered."),
        "band_high_hz": Field(float, "Top of that band."),
        "condition": Field(str, "`good`, `satisfactory` or `unsatisfactory`."),
        "zone": Field(str, "`A` to `D`."),
        "group": Field(str, "The limits used: `I` to `IV`, an ISO 20816-3 group, or `site`."),
        "displacement_rms_um": Field(float, "RMS displacement in the band."),
        "acceleration_rms_m_s2": Field(float, "RMS acceleration, less offset and drift."),
        "acceleration_peak_m_s2": Field(float, "Largest acceleration, likewise."),
        "crest_factor": Field(float, "Peak over RMS acceleration."),
        "kurtosis": Field(float, "Of acceleration: 1.5 for a sine, 3 for noise."),
        "speed_rpm": _SPEED,
    },
)

IMBALANCE = Measurement(
    "imbalance",
    "The once-per-turn (1×) component, with each `vibration` window of a machine with a speed.",
    {
        "order1_rms_mm_s": Field(float, "RMS velocity at 1×."),
        "order1_peak_m_s2": Field(float, "Peak acceleration at 1×."),
        "phase_lag_deg": Field(
            float, "Shaft turn from the tachometer's edge to the next positive peak of velocity."
        ),
        "acceleration_phase_lag_deg": Field(float, "The same for acceleration: 90° less."),
        "unbalance_g_mm": Field(float, "1× velocity over the point's configured sensitivity."),
        "speed_rpm": _SPEED,
        "speed_source": Field(
            str, "`tachometer`, `spectrum` (a line near the expected speed), `sensor` or `nominal`."
        ),
    },
)

ORDERS = Measurement(
    "orders",
    "The lines behind a diagnosis: the median of five windows of a machine with a speed.",
    {
        **{f"order{n}_rms_mm_s": Field(float, f"RMS velocity at {n}×.") for n in range(1, 11)},
        "subsynchronous_rms_mm_s": Field(float, "Of the strongest line from 0.25× to 0.8×."),
        "subsynchronous_order": Field(float, "Where that line stands."),
        **{
            f"bearing_{part}_depth": Field(float, f"Depth of the {what}'s rhythm in the envelope.")
            for part, what in (("outer", "outer race"), ("inner", "inner race"), ("ball", "ball"))
        },
        "speed_rpm": _SPEED,
    },
    minor=True,
)

DIAGNOSIS = Measurement(
    "diagnosis",
    "What the accelerometers of one device show together, with `orders`. The point is the device.",
    {
        **{
            name: Field(str, meaning)
            for kind in (*FINDINGS, "near_resonance")
            for name, meaning in (
                (kind, "`found` or `none`; no value while not judged."),
                (f"{kind}_evidence", "The figures behind it."),
            )
        },
        "baseline_rpm": Field(float, "The speed of the baseline that was used, if any."),
        "critical_rpm": Field(float, "The nearest known critical speed."),
        "speed_rpm": _SPEED,
    },
    minor=True,
)

FORECAST = Measurement(
    "forecast",
    "Each hour, when a vibration point will reach its next zone. Empty unless its rise is significant.",
    {
        "next_zone": Field(str, "`B` to `D`."),
        "boundary_mm_s": Field(float, "Where that zone begins."),
        "expected_days": Field(float, "The time until then."),
        "earliest_days": Field(float, "The 90 % interval's start."),
        "latest_days": Field(float, "Its end, if in sight."),
        "history_days": Field(float, "How far back the fit looked."),
    },
    minor=True,
)

BALANCING = Measurement(
    "balancing",
    "One for each plane of a finished balancing job. The point is `plane-1`, `plane-2` and so on.",
    {
        "job": Field(str, "The job's number on its machine."),
        "rotor": Field(str, "The rotor's name."),
        "serial": Field(str, "Its serial number."),
        "by": Field(str, "Who began the job."),
        "passed": Field(bool, "Whether every plane is within its share, uncertainty included."),
        "grade_mm_s": Field(float, "The grade that was asked for."),
        "achieved_mm_s": Field(float, "The grade reached by the worst plane, likewise."),
        "initial_g_mm": Field(float, "This plane's unbalance before."),
        "residual_g_mm": Field(float, "And after."),
        "residual_deg": Field(float, "Where that lies from the zero mark."),
        "angles": Field(str, "`against_rotation` or `with_rotation`."),
        "uncertainty_g_mm": Field(float, "Of the residual, at 95 %."),
        "permitted_g_mm": Field(float, "This plane's share of the grade."),
    },
    minor=True,
    event=True,
)

DRILLING = Measurement(
    "drilling",
    "Rig state and the signs of a worn bit, for each second that has data.",
    {
        "state": Field(str, "`drilling`, `connection`, `off_bottom`, `tripping` or `idle`."),
        "sliding": Field(bool, "Drilling with the string at rest, on a mud motor."),
        "depth_m": Field(float, "Hole depth."),
        "rop_m_h": Field(float, "Penetration rate, from the depth."),
        "weight_kn": Field(float, "Weight on the bit."),
        "speed_rpm": Field(float, "Rotary speed."),
        "torque_n_m": Field(float, "Rotary torque."),
        "depth_of_cut_mm": Field(float, "Progress for each turn of the bit."),
        "specific_energy_mpa": Field(float, "Mechanical specific energy."),
        "aggressiveness": Field(float, "3·torque/(diameter·weight)."),
        "stick_slip_index": Field(float, "The torque's swing over its mean, in 30 s."),
        "bit_run": Field(int, "The number of the bit's run."),
        "bit_drilled_m": Field(float, "What this bit has drilled."),
        "bit_drilling_h": Field(float, "In how long."),
        "hole": Field(int, "The number of the hole, for this bit."),
        "hole_drilled_m": Field(float, "What has been drilled in it."),
        "hole_drilling_h": Field(float, "In how long."),
        "advice": Field(str, "While vibration is high: a calmer speed and load."),
        "rop_collapse": Field(str, "`none`, `watch` or `replace`; no value while not judged."),
        "rop_decline": Field(str, "Likewise."),
        "rop_collapse_evidence": Field(str, "The cause and figures behind that sign."),
        "rop_decline_evidence": Field(str, "Likewise."),
    },
)


BIT_RUN = Measurement(
    "bit_run",
    "A bit's run, when it ends and when its inspection is recorded.",
    {
        "number": Field(int, "Counted for each rig."),
        "name": Field(str, "The bit's model or serial number."),
        "start": Field(str, "When the run began."),
        "drilled_m": Field(float, "What it drilled."),
        "drilling_h": Field(float, "In how long."),
        "holes": Field(int, "In how many holes."),
        "rop_m_h": Field(float, "Its mean rate in rotary drilling."),
        "specific_energy_mpa": Field(float, "At that rate."),
        "worst_sign": Field(str, "`watch` or `replace`, if there was one."),
        "verdict": Field(str, "Of the inspection: `keep` or `retire`, if any limit applied."),
    },
    minor=True,
    event=True,
)

ABSORBER = Measurement(
    "absorber",
    "A drill string's shock absorber, every 10 s. The point is the one below it.",
    {
        "attenuation": Field(float, "RMS velocity below it over that above it, while drilling."),
        "load_percent": Field(float, "The highest weight, of the model's rating."),
        "torque_percent": Field(float, "Likewise."),
        "travel_percent": Field(float, "Likewise."),
    },
)


def _body(prefix: str, what: str) -> dict[str, Field]:
    meanings = {
        "peak_acceleration_m_s2": f"The {what}'s shock, unfiltered.",
        "peak_velocity_mm_s": "Its highest speed, without the ringing.",
        "peak_displacement_mm": "Its furthest travel from rest.",
        "frequency_hz": "Its undamped natural frequency.",
        "damping_ratio": "Of that mode.",
        "decay_time_s": "In which its swing falls to a quarter.",
    }
    return {prefix + name: Field(float, meaning) for name, meaning in meanings.items()}


HAMMER = Measurement(
    "hammer",
    "Each blow, timed at its shock and with the anvil's quality; `stopped` every 30 s with none.",
    {
        **_body("", "anvil"),
        "settled": Field(bool, "Whether a tenth of the swing or less was left at the next blow."),
        **_body("foundation_", "foundation"),
        "foundation_quality": Field(str, "The quality of those."),
        "transmissibility": Field(float, "The foundation's peak velocity over the anvil's."),
        "peak_force_kn": Field(float, "Above the force before the blow."),
        "force_quality": Field(str, "Its quality."),
        "leaf_stress_mpa": Field(float, "From the static and this blow's travel."),
        "air_pressure_change_kpa": Field(
            float, "What would restore the tuned frequency, if air can."
        ),
        "blows": Field(int, "All so far."),
        "blows_per_min": Field(float, "Over the last few."),
    },
)

CLUTCH = Measurement(
    "clutch",
    "A safety clutch, each second. The point is its torque channel.",
    {
        "state": Field(str, "`engaged` or `slipping`."),
        "failed_to_release": Field(bool, "The limit was passed, and 0.5 s later it still held."),
        "release_n_m": Field(float, "At the last trip."),
        "trips": Field(int, "Since it was set."),
        "impacts": Field(int, "Likewise."),
        "accuracy": Field(float, "Greatest over least release torque, in the last ten trips."),
        "sensitivity": Field(float, "Torque on re-engaging over release torque, likewise."),
        "stability": Field(
            float, "Release torque of the last three trips over that of the first three."
        ),
    },
)

CLUTCH_TRIP = Measurement(
    "clutch_trip",
    "Each trip, timed at the release and published once the clutch holds again.",
    {
        "number": Field(int, "Since it was set."),
        "release_n_m": Field(float, "The peak before the slip."),
        "slip_s": Field(float, "How long it slipped."),
        "impacts": Field(int, "Of the balls meanwhile; only from a torque waveform."),
        "impact_peak_n_m": Field(float, "The hardest."),
        "engage_n_m": Field(float, "The torque just after it held again."),
    },
    minor=True,
    event=True,
)


def _statistics(name: str, what: str, unit: str, more: Mapping[str, Field] = {}) -> Measurement:
    meanings = {"mean": "Mean", "min": "Lowest", "max": "Highest"}
    fields = {f"{key}_{unit}": Field(float, f"{word} {what}.") for key, word in meanings.items()}
    return Measurement(name, f"The {what} over each second that has data.", {**fields, **more})


def _loading(unit: str) -> dict[str, Field]:
    return {
        f"peak_{unit}": Field(float, "The largest in either direction."),
        f"ripple_rms_{unit}": Field(float, "Its swing about the mean."),
        "overloads": Field(int, "How often the rating has been passed."),
    }


LOAD = _statistics("load", "force", "kn", _loading("kn"))
_POWER = Field(float, "Mean torque times measured speed.")
TORQUE = _statistics("torque", "torque", "n_m", _loading("n_m") | {"power_kw": _POWER})
TEMPERATURE = _statistics("temperature", "temperature", "c")
SPEED = _statistics("speed", "speed", "rpm")

READING = Measurement(
    "reading",
    "Each reading of a device that its machine lists in `readings`. The point is the device's name.",
    {},
    minor=True,
    others=Field(
        float, "One for each slow channel, in SI units, such as `oil_pa`; `_value` if it has none."
    ),
)

HEALTH = Measurement(
    "health",
    "One device, every 10 s (5 s while offline) and when it comes or goes. The point is the device's name.",
    {
        "online": Field(bool, "Whether the last good read is recent."),
        "last_good_read": Field(str, "Its time."),
        "rate_hz": Field(float, "Samples, polls or bursts a second, as measured."),
        "cause": Field(str, "The latest error's name, or `silent`."),
        "detail": Field(str, "What happened, and what to check."),
        **{f"errors_{cause}": Field(int, meaning) for cause, meaning in CAUSES.items()},
    },
)

ALARM = Measurement(
    "alarm",
    "Each change of an alarm; retained on MQTT. The point is `<point>.<rule>`.",
    {
        "state": Field(str, "`active`, `acknowledged`, `returned`, `shelved` or `normal`."),
        "level": Field(str, "`warning` or `danger`: the present one, or the last."),
        "event": Field(
            str,
            "`raised`, `escalated`, `eased`, `returned`, `acknowledged`, `shelved`, `unshelved` "
            "or `removed`.",
        ),
        "severity": Field(int, "1 or 2 while a warning or a danger stands unshelved, else 0."),
        "message": Field(str, "What happened."),
        "evidence": Field(str, "The figures behind it."),
        "advice": Field(str, "What to do."),
        "value": Field(float, "The field's value when the level last rose."),
        "raised_at": Field(str, "When this occurrence began."),
        "by": Field(str, "Who acknowledged or shelved it."),
        "by_at": Field(str, "When they did."),
        "comment": Field(str, "What they noted."),
        "shelved_until": Field(str, "When the shelving ends."),
        "capture": Field(str, "The id of the raw data kept around it."),
    },
    retained=True,
    event=True,
)

STORAGE = Measurement(
    "storage",
    "The journal, every 10 s and when it fails or mends. The machine is `service`, the point `journal`.",
    {
        "journal_mb": Field(float, "The space in use."),
        "backlog": Field(int, "Results that the slowest server has yet to get."),
        "outage_left_h": Field(
            float, "How much longer a server may stay away before results are lost."
        ),
        "lost": Field(int, "Results that some output never got, since the journal began."),
        "losing": Field(
            bool, "Whether results were lost, or the journal was rescued, in the last minute."
        ),
        "failing": Field(bool, "Whether the journal cannot be written."),
        "detail": Field(str, "The cause of either."),
    },
)

MEASUREMENTS = {
    measurement.name: measurement
    for measurement in (
        VIBRATION,
        IMBALANCE,
        ORDERS,
        DIAGNOSIS,
        FORECAST,
        BALANCING,
        DRILLING,
        BIT_RUN,
        ABSORBER,
        HAMMER,
        CLUTCH,
        CLUTCH_TRIP,
        LOAD,
        TORQUE,
        TEMPERATURE,
        SPEED,
        READING,
        HEALTH,
        STORAGE,
        ALARM,
    )
}
EVENTS = tuple(name for name, measurement in MEASUREMENTS.items() if measurement.event)
