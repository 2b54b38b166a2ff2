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
_MOST_TROUBLES = 6
_ROOMY = 130
_STYLES = {"unsatisfactory": "bold red", "replace": "bold red", "watch": "yellow"}


def render(service: Service, url: str | None = None, size: tuple[int, int] = (200, 10**6)) -> Group:
    """What does not fit the terminal's `size` is left out: calm points first, and alarms last."""
    width, height = size
    results = [
        result
        for result in service.latest().values()
        if result.measurement not in ("health", "alarm", "speed", "storage")
        and not MEASUREMENTS[result.measurement].minor
    ]
    lines = list(_summary(service, url))
    room = max(1, height - len(lines) - 4)
    kept = sorted(results, key=lambda result: not _state(result).spans)[:room]
    rows, machine = [], None
    for result in sorted(kept, key=lambda r: (r.place.machine, r.measurement, r.place.point)):
        name, machine = (
            result.place.machine * (result.place.machine != machine),
            result.place.machine,
        )
        point = f"{result.measurement} {result.place.point}"
        rows.append([name, point, _figures(result, width - 60), _state(result)])
    table = make_table(["Machine", "Point", "Latest", "State"], rows)
    if width < _ROOMY:
        for column, most in zip(table.columns, (15, 20, width - 60, 19), strict=True):
            column.no_wrap, column.overflow, column.width = True, "ellipsis", max(most, 5)
    more = [f"{len(results) - len(kept)} more points are on the dashboard."] * (len(results) > room)
    return Group(*map(_line, [*lines, ""]), table, *map(_line, more))


def _line(text: str) -> Text:
    return Text(show(text), no_wrap=True, overflow="ellipsis")


def _figures(result: Result, width: int) -> str:
    """As many as fit whole: part of a number would be another number."""
    forms = {
        "velocity_rms_mm_s": "{:.2f} mm/s RMS",
        "order1_rms_mm_s": "1× {:.2f} mm/s RMS",
        "phase_lag_deg": "{:.0f}°",
        "unbalance_g_mm": "{:.0f} g·mm",
        "depth_m": "{:.2f} m",
        "rop_m_h": "{:.1f} m/h",
        "peak_displacement_mm": "{:.1f} mm",
        "frequency_hz": "{:.2f} Hz",
        "release_n_m": "released at {:.0f} N·m",
        "attenuation": "{:.1f} times",
        "mean_kn": "{:.5g} kN",
        "max_kn": "peak {:.5g} kN",
        "mean_n_m": "{:.0f} N·m",
        "max_n_m": "peak {:.0f} N·m",
        "mean_c": "{:.1f} °C",
    }
    known = result.fields
    texts = [form.format(known[key]) for key, form in forms.items() if key in known]
    while len(", ".join(texts)) > width and texts:
        texts.pop()
    return ", ".join(texts) or "–"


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


def _summary(service: Service, url: str | None) -> Iterator[str]:
    health = {name: device.health.report() for name, device in service.site.devices.items()}
    online = sum(bool(report.online) for report in health.values())
    head = (
        f"Devices: {online} of {len(health)} online. Journal: {service.journal.last_seq} results."
    )
    yield f"{head} {url or ''}"
    for output in service.outputs():
        state = "connected" if output.connected else f"not connected ({output.error or 'trying'})"
        yield f"{output.name}: {output.address} {state}, {output.backlog} waiting"
    with service.pipeline.turn():
        alarms = [alarm for alarm in service.pipeline.alarms.standing() if alarm["present"]]
    troubles = [
        *service.problems(),
        *(f"{name}: {report.detail}" for name, report in health.items() if report.online is False),
        *(
            f"{alarm['level'].upper()} {alarm['machine']} {alarm['measured_point']}: "
            f"{alarm['message']}. {alarm['evidence']}"
            for alarm in alarms
        ),
    ]
    yield from troubles[:_MOST_TROUBLES]
    if len(troubles) > _MOST_TROUBLES:
        yield f"… and {len(troubles) - _MOST_TROUBLES} more"
