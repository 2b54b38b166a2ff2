"""The service's newest results, as a table in the terminal."""

import time
from collections.abc import Iterator

from rich.console import Group
from rich.text import Text

from daq.block import NS_PER_S
from services.cli.printing import make_table, show
from services.measurements import MEASUREMENTS
from services.results import Result
from services.runtime.service import Service

_STALE_S = 15
_STYLES = {"unsatisfactory": "bold red", "replace": "bold red", "watch": "yellow"}


def render(service: Service) -> Group:
    results = sorted(
        service.latest().values(), key=lambda r: (r.place.machine, r.measurement, r.place.point)
    )
    rows, machine = [], None
    for result in results:
        hidden = result.measurement in ("health", "alarm", "speed")
        if not (hidden or MEASUREMENTS[result.measurement].minor):
            name = result.place.machine if result.place.machine != machine else ""
            machine = result.place.machine
            rows.append(
                [
                    name,
                    f"{result.measurement} {result.place.point}",
                    _figures(result),
                    _state(result),
                ]
            )
    table = make_table(["Machine", "Point", "Latest", "State"], rows)
    return Group(table, *(Text(line) for line in _footer(service)))


def _figures(result: Result) -> str:
    forms = {
        "velocity_rms_mm_s": "{:.2f} mm/s RMS",
        "order1_rms_mm_s": "1× {:.2f} mm/s",
        "phase_lag_deg": "{:.0f}°",
        "unbalance_g_mm": "{:.0f} g·mm",
        "depth_m": "{:.2f} m",
        "rop_m_h": "{:.1f} m/h",
        "peak_displacement_mm": "{:.1f} mm",
        "frequency_hz": "{:.2f} Hz",
        "release_n_m": "released at {:.0f} N·m",
        "attenuation": "{:.1f} times",
        "mean_kn": "{:.1f} kN",
        "max_kn": "peak {:.1f} kN",
        "mean_n_m": "{:.0f} N·m",
        "max_n_m": "peak {:.0f} N·m",
        "mean_c": "{:.1f} °C",
    }
    known = result.fields
    return ", ".join(form.format(known[key]) for key, form in forms.items() if key in known) or "–"


def _state(result: Result) -> Text:
    fields = result.fields
    if time.time_ns() - result.time_ns > _STALE_S * NS_PER_S:
        return Text(f"{(time.time_ns() - result.time_ns) // NS_PER_S} s old", "magenta")
    parts = [] if result.quality == "good" else [Text(result.quality, "magenta")]
    if condition := fields.get("condition"):
        parts.append(Text(f"{condition} ({fields['zone']})", _STYLES.get(str(condition), "")))
    signs = [(kind, str(fields.get(kind))) for kind in ("rop_collapse", "rop_decline")]
    parts += [Text(f"{kind}: {level}", _STYLES[level]) for kind, level in signs if level in _STYLES]
    return Text(", ").join(parts) if parts else Text(str(fields.get("state", "")))


def _footer(service: Service) -> Iterator[str]:
    yield ""
    health = {name: device.health.report() for name, device in service.site.devices.items()}
    yield f"Devices: {sum(bool(report.online) for report in health.values())} of {len(health)} online"
    for name, report in health.items():
        if report.online is False:
            yield show(f"  {name}: {report.detail}")
    for output in service.outputs():
        state = "connected" if output.connected else f"not connected ({output.error or 'trying'})"
        yield show(f"{output.name}: {output.address} {state}, {output.backlog} waiting")
    yield f"Journal: {service.journal.last_seq} results"
    with service.pipeline.turn():
        alarms = [alarm for alarm in service.pipeline.alarms.standing() if alarm["present"]]
    for alarm in alarms[:5]:
        yield show(f"{alarm['level'].upper()} {alarm['machine']}: {alarm['message']}")
