"""The service's newest results, as a table in the terminal."""

import time
from collections.abc import Iterator

from rich.console import Group
from rich.text import Text

from daq.block import NS_PER_S
from services.cli.printing import make_table
from services.core.results.labels import show
from services.core.results.model import Look, Result
from services.runtime.service import Service

_STALE_S = 15
_MOST_TROUBLES = 6
_ROOMY_COLUMNS = 130
_STYLES = {"unsatisfactory": "bold red", "danger": "bold red", "warning": "yellow"}


def render(service: Service, url: str | None = None, size: tuple[int, int] = (200, 10**6)) -> Group:
    """What does not fit the terminal's `size` is left out: calm points first, and alarms last."""
    (width, height), declared = size, service.site.kinds.measurements
    results = [
        result
        for result in service.latest().values()
        if result.measurement not in ("health", "alarm", "speed", "storage")
        and not declared[result.measurement].minor
    ]
    lines = list(_summary(service, url))
    room = max(1, height - len(lines) - 4)
    kept = sorted(
        results, key=lambda result: not _state(result, declared[result.measurement].look).spans
    )[:room]
    rows, above = [], None
    for result in sorted(kept, key=lambda r: (r.place.machine, r.measurement, r.place.point)):
        name = "" if result.place.machine == above else result.place.machine
        above = result.place.machine
        point = f"{result.measurement} {result.place.point}"
        look = declared[result.measurement].look
        rows.append([name, point, _figures(result, look, width - 60), _state(result, look)])
    table = make_table(["Machine", "Point", "Latest", "State"], rows)
    if width < _ROOMY_COLUMNS:
        for column, most in zip(table.columns, (15, 20, width - 60, 19), strict=True):
            column.no_wrap, column.overflow, column.width = True, "ellipsis", max(most, 5)
    more = [f"{len(results) - len(kept)} more points are on the dashboard."] * (len(results) > room)
    return Group(*map(_line, [*lines, ""]), table, *map(_line, more))


def _line(text: str) -> Text:
    return Text(show(text), no_wrap=True, overflow="ellipsis")


def _figures(result: Result, look: Look, width: int) -> str:
    """As many as fit whole: part of a number would be another number."""
    known = result.fields
    texts = [form.format(known[key]) for key, form in look.brief.items() if key in known]
    while len(", ".join(texts)) > width and texts:
        texts.pop()
    return ", ".join(texts) or "–"


def _state(result: Result, look: Look) -> Text:
    fields = result.fields
    if time.time_ns() - result.time_ns > _STALE_S * NS_PER_S:
        return Text(f"{(time.time_ns() - result.time_ns) // NS_PER_S} s old", "magenta")
    parts = [] if result.quality == "good" else [Text(result.quality, "magenta")]
    if condition := fields.get("condition"):
        style = _STYLES.get(str(condition), "")
        if condition == "satisfactory" and fields["zone"] == "C":
            condition, style = "not fit for long running", _STYLES["warning"]
        parts.append(Text(f"{condition} ({fields['zone']})", style))
    for name, levels in look.signs.items():
        if level := levels.get(str(fields.get(name))):
            parts.append(Text(f"{name}: {fields[name]}", _STYLES[level]))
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
