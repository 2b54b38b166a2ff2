"""Results over time: trends, CSV and the live stream."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from services.core.results.model import Place, Series
from services.core.results.timestamps import NS_PER_MS
from services.journal import Entry
from services.journal.export import results_csv
from services.journal.history import Filter
from services.runtime.service import Service
from services.web.dependencies import Period, Running
from services.web.downloads import attachment

router = APIRouter()

_STREAM_BATCH = 1000


class Trend(BaseModel):
    """Columns with one entry for each step that has data. The extremes keep every peak."""

    start_ms: int = Field(description="Unix time, like `end_ms` and `time_ms`.")
    end_ms: int
    step_ms: int
    time_ms: list[int]
    low: list[float]
    high: list[float]
    mean: list[float]
    doubtful: list[bool] = Field(description="Whether a value in the step was not of good quality.")


def as_json(service: Service, entry: Entry) -> dict[str, Any]:
    result = entry.result
    return service.site.kinds.measurements[result.measurement].as_json(result) | {
        "measurement": result.measurement,
        "id": entry.id,
    }


@router.get("/trend")
def get_trend(
    machine: str,
    measurement: str,
    point: str,
    field: str,
    service: Running,
    period: Period,
    span_s: Annotated[
        float, Query(gt=0, le=1e9, description="Used when there is no start.")
    ] = 3600,
    points: Annotated[int, Query(ge=2, le=2000, description="About how many steps.")] = 600,
) -> Trend:
    known = service.site.kinds.measurements
    declared = known[measurement].field(field) if measurement in known else None
    if declared is None or declared.type not in (float, int):
        raise HTTPException(404, f"'{measurement}' has no number '{field}'; see /api/v1/glossary")
    end_ms = period[1] or time.time_ns() // NS_PER_MS + 1
    start_ms = end_ms - round(1000 * span_s) if period[0] is None else period[0]
    series = Series(Place(service.site.name, machine, point), measurement)
    step_ms, rows = service.history.trend(series, field, start_ms, end_ms, points)
    names = ("time_ms", "low", "high", "mean", "doubtful")
    columns = {name: [row[index] for row in rows] for index, name in enumerate(names)}
    return Trend.model_validate(
        {"start_ms": start_ms, "end_ms": end_ms, "step_ms": step_ms} | columns
    )


@router.get("/results")
def get_results(
    service: Running,
    period: Period,
    measurement: str,
    machine: str | None = None,
    point: str | None = None,
    limit: Annotated[int, Query(ge=1, le=5000)] = 100,
) -> list[dict[str, Any]]:
    """The newest results first, as on MQTT. With `measurement=alarm`, the alarm history."""
    return [
        as_json(service, e)
        for e in service.history.newest(Filter(machine, measurement, point, *period), limit)
    ]


@router.get("/export.csv", response_class=StreamingResponse)
def export(
    service: Running,
    period: Period,
    machine: str | None = None,
    measurement: str | None = None,
    point: str | None = None,
) -> StreamingResponse:
    """The same CSV as `rigpulse export`."""
    text = results_csv(
        service.history,
        Filter(machine, measurement, point, *period),
        service.site.kinds.measurements,
    )
    headers = attachment([machine, point, measurement], "csv")
    return StreamingResponse(text, media_type="text/csv; charset=utf-8", headers=headers)


@router.get("/events", response_class=StreamingResponse)
def events(
    request: Request,
    service: Running,
    machine: str | None = None,
    measurement: str | None = None,
    last_event_id: Annotated[int | None, Header(ge=1, le=2**62)] = None,
) -> StreamingResponse:
    """Server-sent events: each new result as JSON. `Last-Event-ID` resumes with nothing missed."""
    wanted = Filter(machine, measurement)

    def read(after_seq: int) -> list[Entry]:
        return list(islice(service.history.entries(wanted, after_seq), _STREAM_BATCH))

    async def stream(seq: int) -> AsyncIterator[str]:
        quiet_s = 0.0
        yield ": connected\n\n"
        while not request.app.state.closing:
            newest = service.journal.last_seq
            entries = await asyncio.to_thread(read, seq) if newest > seq else []
            seq = entries[-1].seq if entries else newest
            quiet_s = 0 if entries or quiet_s > 5 else quiet_s + 0.2
            if not quiet_s:
                yield (
                    "".join(
                        f"id: {e.seq}\ndata: {json.dumps(as_json(service, e))}\n\n" for e in entries
                    )
                    or ": alive\n\n"
                )
            if len(entries) < _STREAM_BATCH:
                await asyncio.sleep(0.2)

    return StreamingResponse(
        stream(last_event_id or service.journal.last_seq), media_type="text/event-stream"
    )
