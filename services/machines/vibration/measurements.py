"""What a rotating machine publishes."""

from analysis.vibration import resonance
from analysis.vibration.bearings import FAULT_LABELS
from analysis.vibration.findings import FINDINGS
from services.core.results.model import Field, Look, Measurement

_SPEED = Field(float, "Shaft speed.")
_TITLES = {str(kind): title for kind, (title, _) in FINDINGS.items()}
_TITLES["near_resonance"] = resonance.TITLE


VIBRATION = Measurement(
    "vibration",
    "One for each window of a waveform, or each reading of a sensor that gives its own RMS.",
    {
        "velocity_rms_mm_s": Field(float, "RMS velocity in the band."),
        "band_low_hz": Field(
            float, "Bottom of the band that was really covered.", "Filter's lower corner"
        ),
        "band_high_hz": Field(float, "Top of that band.", "Filter's upper corner"),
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
    look=Look(
        # The first with a value leads, and the last when there is none.
        lead=("velocity_rms_mm_s", "acceleration_rms_m_s2", "velocity_rms_mm_s"),
        beside={"condition": ""},
        brief={"velocity_rms_mm_s": "{:.2f} mm/s RMS", "acceleration_rms_m_s2": "{:.2f} m/s² RMS"},
        fleet={"velocity_rms_mm_s": "Velocity, mm/s", "zone": "Zone", "condition": "Condition"},
    ),
)


IMBALANCE = Measurement(
    "imbalance",
    "The once-per-revolution (1×) component, with each `vibration` window of a machine with a speed.",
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
    look=Look(
        lead=("unbalance_g_mm", "order1_rms_mm_s"),
        beside={"phase_lag_deg": "Lag", "speed_rpm": ""},
        brief={
            "order1_rms_mm_s": "1× {:.2f} mm/s RMS",
            "phase_lag_deg": "{:.0f}°",
            "unbalance_g_mm": "{:.0f} g·mm",
        },
    ),
)


ORDERS = Measurement(
    "orders",
    "The lines behind a diagnosis: the median of five windows of a machine with a speed.",
    {
        **{f"order{n}_rms_mm_s": Field(float, f"RMS velocity at {n}×.") for n in range(1, 11)},
        "subsynchronous_rms_mm_s": Field(float, "Of the strongest line from 0.25× to 0.8×."),
        "subsynchronous_order": Field(float, "Where that line stands."),
        **{
            f"{fault}_depth": Field(
                float,
                f"Relative envelope amplitude at {label}: 0 for steady noise, 2 for bare impacts.",
                f"{label} envelope amplitude",
            )
            for fault, label in FAULT_LABELS.items()
        },
        "gear_mesh_rms_mm_s": Field(float, "At the strongest gear mesh.", "Gear mesh"),
        "blade_pass_rms_mm_s": Field(float, "At blade pass.", "Blade pass"),
        "electrical_rms_mm_s": Field(float, "At twice line frequency.", "2× line frequency"),
        "speed_rpm": _SPEED,
    },
    minor=True,
)


DIAGNOSIS = Measurement(
    "diagnosis",
    "What the vibration sensors of one device show together, with `orders`. The point is the device.",
    {
        **{
            name: field
            for kind, title in _TITLES.items()
            for name, field in (
                (kind, Field(str, "`found` or `none`; no value while not judged.", title)),
                (f"{kind}_evidence", Field(str, "The figures behind it.")),
            )
        },
        **{
            f"{kind}_{name}": Field(str, meaning)
            for kind in FINDINGS
            for name, meaning in (
                ("severity", "`slight`, `moderate` or `severe`."),
                ("confidence", "`low`, `medium` or `high`."),
            )
        },
        "baseline_rpm": Field(float, "The speed of the baseline that was used, if any."),
        "critical_rpm": Field(float, "The nearest known critical speed."),
        "speed_rpm": _SPEED,
    },
    minor=True,
)


BEARING_HEALTH = Measurement(
    "bearing_health",
    "A point's high-frequency acceleration against its baseline: the median of five windows or readings.",
    {
        "health_ratio": Field(
            float,
            "Times the baseline: 1 when sound, 2 a warning, 5 danger.",
            "Bearing health ratio",
        ),
        "high_frequency_rms_m_s2": Field(
            float, "RMS acceleration above 1 kHz, or a sensor's own.", "High-frequency acceleration"
        ),
        "envelope_rms_m_s2": Field(float, "RMS swing of its envelope.", "Envelope level"),
        "baseline_rms_m_s2": Field(float, "The baseline's high-frequency acceleration."),
        "speed_rpm": _SPEED,
    },
    minor=True,
    look=Look(lead=("health_ratio", "high_frequency_rms_m_s2")),
)


FORECAST = Measurement(
    "forecast",
    "Each hour, when a vibration point will reach its next zone or its bearing the danger level, "
    "whichever is sooner. Empty unless one of them is rising.",
    {
        "basis": Field(str, "`velocity` or `bearing_health`."),
        "next_zone": Field(str, "`B` to `D`, if the basis is velocity."),
        "boundary_mm_s": Field(float, "Where that zone begins."),
        "expected_days": Field(float, "The time until then."),
        "earliest_days": Field(float, "The start of its range; for velocity, a 90 % interval."),
        "latest_days": Field(float, "Its end, if in sight."),
        "history_days": Field(float, "How far back the fit looked."),
    },
    minor=True,
)


MEASUREMENTS = (
    VIBRATION,
    IMBALANCE,
    ORDERS,
    DIAGNOSIS,
    BEARING_HEALTH,
    FORECAST,
)
