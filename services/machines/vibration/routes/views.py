"""The numbers behind each view of the analysis page."""

from collections.abc import Callable
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import StreamingResponse

from daq.errors import InputError
from services.core.reports.spreadsheet import csv_text
from services.machines.vibration.workbench import series, spectra, waves
from services.machines.vibration.workbench.address import Address
from services.machines.vibration.workbench.bench import AtBench, Bench
from services.machines.vibration.workbench.records import Trace, trace_of
from services.web.guard import MOST_UPLOAD_BYTES

router = APIRouter(prefix="/analysis")
Asked = Annotated[Address, Query()]


def _answer(view: dict[str, Any]) -> Response:
    """Arrays go out without becoming Python objects, and NaN as null."""
    return Response(
        orjson.dumps(view, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json"
    )


@router.get("/sources")
def get_sources(bench: AtBench) -> dict[str, Any]:
    """The machines with a waveform, those with a bearing first, and the files that are open."""
    machines: dict[str, dict[str, Any]] = {}
    for recorder in sorted(bench.recorders, key=lambda recorder: not recorder.has_bearing):
        own = machines.setdefault(
            recorder.machine, {"points": [], "recording": False, "failure": None}
        )
        own["points"] += recorder.points
        own["recording"] |= bool(recorder.recording)
        own["failure"] = own["failure"] or recorder.failure
    return {
        "machines": [{"name": name, **own} for name, own in machines.items()],
        "files": [
            {"id": file.id, "name": file.path.name, "points": file.names, "options": file.options}
            for file in bench.uploads.all()
        ],
        "most_upload_bytes": MOST_UPLOAD_BYTES,
    }


@router.get("/spectrum")
def get_spectrum(address: Asked, bench: AtBench) -> Response:
    """With its peaks, its marks and, if `compare` is given, a second spectrum."""
    return _answer(_with_compared(spectra.spectrum_view, address, bench))


@router.get("/envelope")
def get_envelope(address: Asked, bench: AtBench) -> Response:
    """The spectrum of a band's envelope. With no `band`, the clearest is chosen."""
    return _answer(_with_compared(spectra.envelope_view, address, bench))


def _with_compared(
    make: Callable[[Trace, Address], dict[str, Any]], address: Address, bench: Bench
) -> dict[str, Any]:
    record, name = bench.record(address)
    view = make(trace_of(record, name, address), address)
    view["source"] = record.about
    if not address.compare:
        return view
    # Noise stands higher in wider bins, so only like settings can be compared.
    alike = {key: view.get(key) for key in ("top_hz", "resolution_hz", "quantity")}
    alike |= {"from_s": None, "to_s": None, "rpm": None}
    if band_hz := view.get("band_hz"):
        alike["band"] = "{},{}".format(*band_hz)
    try:
        other, name = bench.compared(address, name, view["speed_rpm"])
        settings = address.model_copy(update=alike)
        behind = make(trace_of(other, name, settings), settings)
    except (HTTPException, InputError) as error:
        cause = error.detail if isinstance(error, HTTPException) else error
        view["cautions"].append(f"Nothing is compared: {cause}.")
        return view
    now_rpm, then_rpm = view["speed_rpm"], behind["speed_rpm"]
    if now_rpm and then_rpm and abs(now_rpm / then_rpm - 1) > 0.05:
        view["cautions"].append(f"The compared spectrum was taken at {then_rpm:.0f} rpm.")
    if abs(behind["resolution_hz"] / view["resolution_hz"] - 1) > 0.1:
        view["cautions"].append("The compared record is shorter, so its noise stands higher.")
    kept = ("x", "y", "peaks", "overall", "speed_rpm")
    return view | {"compared": {key: behind[key] for key in kept} | {"source": other.about}}


@router.get("/waveform")
def get_waveform(address: Asked, bench: AtBench) -> Response:
    """The part that `zoom` names: every sample if they are few, or else each column's extremes."""
    record, name = bench.record(address)
    return _answer(waves.waveform_view(record, name, address) | {"source": record.about})


@router.get("/waveform.csv", response_class=StreamingResponse)
def get_samples(address: Asked, bench: AtBench) -> StreamingResponse:
    text = csv_text(*waves.waveform_rows(*bench.record(address), address))
    return StreamingResponse(text, media_type="text/csv; charset=utf-8")


@router.get("/sound.wav", response_class=Response)
def get_sound(address: Asked, bench: AtBench) -> Response:
    return Response(waves.sound(*bench.record(address), address), media_type="audio/wav")


@router.get("/orbit")
def get_orbit(address: Asked, bench: AtBench) -> Response:
    record, name = bench.record(address)
    return _answer(waves.orbit_view(record, name, address) | {"source": record.about})


@router.get("/waterfall")
def get_waterfall(address: Asked, bench: AtBench) -> Response:
    """Of a point's snapshots between two dates, or of the stretches of one record."""
    if not address.file and address.over != "record":
        view = series.waterfall_view(bench.history(address), address)
        return _answer(view | {"source": {"simulated": any(r["simulated"] for r in view["rows"])}})
    record, name = bench.record(address)
    view = series.waterfall_view(series.slices(record, name, address), address)
    return _answer(view | {"source": record.about})


@router.get("/band-trend")
def get_band_trend(address: Asked, bench: AtBench) -> Response:
    """The level in any `band`, worked out from a point's snapshots."""
    return _answer(series.band_trend(bench.history(address), address))


@router.get("/runup")
def get_runup(address: Asked, bench: AtBench) -> Response:
    """1× by speed, of a file or of the machine's last run-up or coast-down."""
    if address.file:
        file, name = bench.channel(address)
        runup = file.reading.runup if file.reading else None
        curves = {one["name"]: one for one in runup["channels"]} if runup else {}
        if not runup or name not in curves:
            raise HTTPException(
                404, "this is no run-up: it needs a tachometer and a changing speed"
            )
        view = series.runup_view(curves[name], runup["swept_rpm"], address)
        return _answer(view | {"source": {"file": file.path.name}})
    recorder, name = bench.recorder(address)
    with bench.service.pipeline.turn():
        sweeps = [one.sweeps.last for one in recorder.diagnosers if one.sweeps.last]
    for sweep in sweeps:
        if name in sweep["points"]:
            source = {"time": sweep["time"], "reason": "runup", "simulated": recorder.simulated}
            view = series.runup_view(sweep["points"][name], sweep["swept_rpm"], address)
            return _answer(view | {"source": source})
    raise HTTPException(
        404, "no run-up or coast-down has been seen; it needs a tachometer on the sensors' device"
    )
