"""The raw signals that were kept around alarms."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, StreamingResponse
from pydantic import BaseModel, Field

from daq.block import NS_PER_S, Block
from daq.quality import Quality
from daq.recordings.blockfile import BlockReader
from daq.units import shown_unit
from services.core.reports.spreadsheet import csv_text
from services.core.reports.waveform import Waveform, thin_waveform
from services.core.results.model import Place
from services.core.results.timestamps import NS_PER_MS, rfc3339
from services.runtime.service import Service
from services.web.capture_spectrum import Spectrum, spectrum_at
from services.web.dependencies import Running
from services.web.downloads import attachment

router = APIRouter()

_MOST_TRACES = 24
# In place of the unit of an input whose sensitivity is not known.
_NO_UNIT = "uncalibrated"


class Trace(BaseModel):
    channel: str
    unit: str
    doubts: list[str] = Field(description="Each quality but `good` that its samples had.")
    waveform: Waveform = Field(description="Time counts from the alarm.")
    spectrum: Spectrum | None = Field(description="Null for a channel that is no waveform.")


class Capture(BaseModel):
    time: str
    traces: list[Trace]


@router.get("/captures/{capture_id}")
def get_capture(
    capture_id: str, service: Running, machine: str | None = None, point: str | None = None
) -> Capture:
    """The measured channels around an alarm, thinned. An alarm's `capture` is the id.

    Given the alarm's `machine` and `point`, the channels that raised it come first.
    """
    nearness = _nearness(service, Place(service.site.name, machine or "", point or ""))
    alarm_ns = _alarm_ns(service, capture_id)
    used = {str(use.ref) for one in service.site.config.machines.values() for use in one.uses()}
    parts: dict[str, list[tuple[Block, int]]] = {}
    for block in _blocks(_path(service, capture_id)):
        for row, channel in enumerate(block.channels):
            if channel.waveform or f"{block.device}.{channel.name}" in used:
                parts.setdefault(f"{block.device}.{channel.name}", []).append((block, row))
    traces = []
    for name, own in sorted(
        parts.items(),
        key=lambda item: (-nearness.get(item[0], 0), not item[1][0][0].sample_rate_hz, item[0]),
    )[:_MOST_TRACES]:
        first, first_row = own[0]
        channel = first.channels[first_row]
        unit = shown_unit(channel.quantity)
        time_s = (np.concatenate([block.times_ns() for block, _ in own]) - alarm_ns) / NS_PER_S
        samples = np.concatenate([block.samples[row] for block, row in own]) / unit.factor
        traces.append(
            Trace(
                channel=name,
                unit=unit.printed if channel.calibrated else _NO_UNIT,
                doubts=sorted({block.quality[row] for block, row in own} - {Quality.GOOD}),
                waveform=thin_waveform(time_s, samples),
                spectrum=spectrum_at(own, alarm_ns, unit.factor),
            )
        )
    return Capture(time=rfc3339(alarm_ns), traces=traces)


@router.get("/captures/{capture_id}/blocks", response_class=FileResponse)
def download_capture(capture_id: str, service: Running, machine: str | None = None) -> FileResponse:
    """The whole capture, as a file for `rigpulse analyze` and `rigpulse run --replay`."""
    headers = attachment([machine, _stamp(_alarm_ns(service, capture_id))], "blocks")
    return FileResponse(
        _path(service, capture_id), headers=headers, media_type="application/octet-stream"
    )


@router.get("/captures/{capture_id}/csv", response_class=StreamingResponse)
def download_channel(
    capture_id: str, channel: str, service: Running, machine: str | None = None
) -> StreamingResponse:
    """Every sample of one `device.channel`, with time from the alarm."""
    path, alarm_ns = _path(service, capture_id), _alarm_ns(service, capture_id)
    device, _, name = channel.partition(".")
    found = next((c for c in BlockReader(path).channels.get(device, ()) if c.name == name), None)
    if found is None:
        raise HTTPException(404, f"the capture has no channel '{channel}'")
    unit = shown_unit(found.quantity)

    def rows() -> Iterator[Any]:
        next_ns = None
        for block in _blocks(path):
            if block.device == device and (row := block.row(name)) is not None:
                # Samples are counted on, or the steering of their clock would look like gaps.
                if next_ns and block.continuous and block.sample_rate_hz:
                    block = replace(block, start_ns=next_ns)
                next_ns = block.time_ns(block.count) if block.sample_rate_hz else None
                values = (
                    float(f"{v:.7g}") if np.isfinite(v) else None
                    for v in block.samples[row] / unit.factor
                )
                yield from zip(
                    ((block.times_ns() - alarm_ns) / NS_PER_S).tolist(), values, strict=True
                )

    headers = attachment([machine, channel, _stamp(alarm_ns)], "csv")
    symbol = unit.symbol if found.calibrated else _NO_UNIT
    text = csv_text(["time (s)", f"{channel} ({symbol})"], rows())
    return StreamingResponse(text, media_type="text/csv; charset=utf-8", headers=headers)


def _nearness(service: Service, alarm: Place) -> dict[str, int]:
    """By channel, how much of the key that names it in the site file also names the alarm."""
    if not (watched := service.pipeline.alarms.watched().get(alarm)):
        return {}
    (series, field), config = watched, service.site.config.machines.get(alarm.machine)
    nearness: dict[str, int] = {}
    for use in config.uses() if config else ():
        score = (
            2 * (use.key[0] == series.measurement)
            + 2 * (series.place.point in (*use.key[1:], use.ref.device))
            + 3 * (use.key[-1] in field.split("_"))
            - (use.key[0] in ("speed", "tachometer"))
        )
        nearness[str(use.ref)] = max(score, nearness.get(str(use.ref), score))
    return nearness


def _stamp(time_ns: int) -> str:
    return rfc3339(time_ns)[:19].replace(":", "") + "Z"


def _path(service: Service, capture_id: str) -> Path:
    path = service.pipeline.captures.find(capture_id)
    if path is None:
        raise HTTPException(
            404, "this capture is still being recorded, or has made room for newer ones"
        )
    return path


def _alarm_ns(service: Service, capture_id: str) -> int:
    return int(_path(service, capture_id).stem.partition("-")[0]) * NS_PER_MS


def _blocks(path: Path) -> Iterator[Block]:
    reader = BlockReader(path)
    return (block for block, _ in reader.blocks(reader.start_ns))
