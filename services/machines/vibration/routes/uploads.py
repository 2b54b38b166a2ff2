"""Files that are sent to the service, and reports."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, cast

from fastapi import APIRouter, Body, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import Field, TypeAdapter, ValidationError
from starlette.requests import ClientDisconnect

from daq.errors import InputError, suggest
from daq.recordings import OpenQuestion
from services.machines.vibration.files.options import Options
from services.machines.vibration.workbench import reading
from services.machines.vibration.workbench.address import Address
from services.machines.vibration.workbench.apart import Busy
from services.machines.vibration.workbench.bench import AtBench, Bench
from services.machines.vibration.workbench.site_report import site_report
from services.machines.vibration.workbench.uploads import OpenFile
from services.web.dependencies import Operator
from services.web.guard import MOST_UPLOAD_BYTES
from services.web.printable import printable

router = APIRouter()

# A baseline would be a path on the service's own disk.
_OPTIONS = {name: kind for name, kind in Options.__annotations__.items() if name != "baseline"}
_FLAGS = {"from": "from_s", "to": "to_s"}
_FILE_BODY = {
    "requestBody": {
        "description": f"The file itself, of {MOST_UPLOAD_BYTES // 10**6} MB at most.",
        "content": {"application/octet-stream": {}},
    }
}


class ReportAddress(Address):
    title: str = Field("", max_length=200, description="The machine's name, for a file.")
    author: str = Field("", max_length=200)
    remarks: str = Field("", max_length=2000)


@router.post("/analyze", openapi_extra=_FILE_BODY)
async def analyze(name: str, request: Request, _: Operator, bench: AtBench) -> Response:
    """The document of `rigpulse analyze --json`. Its flags are parameters, as in `&rate=12000`."""
    options = _options({k: v for k, v in request.query_params.items() if k != "name"})
    file = await _receive(name, request, bench)
    try:
        work = partial(bench.uploads.run, reading.analyze_file, file.path, options)
        return await run_in_threadpool(_or_question, work)
    finally:
        bench.uploads.remove(file)


@router.post("/analysis/files", status_code=201, openapi_extra=_FILE_BODY)
async def open_file(name: str, request: Request, _: Operator, bench: AtBench) -> dict[str, str]:
    """Keep a file for the analysis page, until it has lain unused for a day."""
    file = await _receive(name, request, bench)
    await run_in_threadpool(bench.uploads.add, file)
    return {"id": file.id}


@router.post("/analysis/files/read")
def read_file(
    file: str, options: Annotated[dict[str, str], Body()], _: Operator, bench: AtBench
) -> Response:
    """Read an open file, with options as for /analyze, and give the same document."""
    return _or_question(lambda: bench.uploads.read(bench.file(file), _options(options)).document)


@router.get("/analysis/files")
def get_document(file: str, bench: AtBench) -> dict[str, Any] | None:
    """The document of an open file; null until it has been read."""
    found = bench.file(file).reading
    return found.document if found else None


@router.delete("/analysis/files", status_code=204)
def close_file(file: str, _: Operator, bench: AtBench) -> None:
    bench.uploads.remove(bench.file(file))


@router.get("/analysis/report", response_class=HTMLResponse)
def get_report(address: Annotated[ReportAddress, Query()], bench: AtBench) -> HTMLResponse:
    """A page for A4 paper: of a machine now or at a snapshot, or of an open file."""
    heading = {"machine": address.title, "author": address.author, "remarks": address.remarks}
    try:
        if address.file:
            file, _ = bench.channel(address)
            baseline = None
            if address.compare:
                other = bench.file(address.compare)
                baseline = other.path, other.options if other.reading else file.options
            page = bench.uploads.run(
                reading.report_file, file.path, file.options, baseline, heading
            )
        else:
            page = site_report(bench, address, heading | {"machine": address.machine or ""})
    except Busy as error:
        raise HTTPException(503, str(error), {"retry-after": "10"}) from None
    return printable(page)


async def _receive(name: str, request: Request, bench: Bench) -> OpenFile:
    """The guard has checked the length that the request states, and the server holds it to that."""
    size_bytes = int(request.headers.get("content-length", 0))
    if not size_bytes:
        raise InputError("the request is empty; send the file as its body")
    try:
        file = await run_in_threadpool(bench.uploads.make_room, name, size_bytes)
        try:
            with file.path.open("wb") as target:
                async for chunk in request.stream():
                    await run_in_threadpool(target.write, chunk)
        except BaseException:
            bench.uploads.remove(file)
            raise
    except ClientDisconnect:
        raise InputError("the upload broke off; send it again") from None
    except OSError as error:
        raise HTTPException(507, f"the file could not be kept: {error.strerror}") from None
    return file


def _options(typed: Mapping[str, str]) -> Options:
    options: dict[str, Any] = {}
    for flag, text in typed.items():
        name = _FLAGS.get(flag, flag.replace("-", "_"))
        if name not in _OPTIONS:
            raise InputError(f"'{flag}' is no option here; {suggest(name, _OPTIONS)}")
        if not text.strip():
            continue
        given = text.split(",") if name == "gear_teeth" else text.strip()
        try:
            options[name] = TypeAdapter(_OPTIONS[name]).validate_python(given)
        except ValidationError as error:
            raise InputError(f"{flag} {text}: {error.errors()[-1]['msg'].lower()}") from None
    return cast(Options, options)


def _or_question(work: Callable[[], dict[str, Any]]) -> Response:
    try:
        return JSONResponse(work())
    except OpenQuestion as question:
        asked = {
            "options": question.options,
            "proposed": question.proposed,
            "choices": question.choices,
        }
        return JSONResponse({"detail": str(question), **asked}, 422)
    except Busy as error:
        raise HTTPException(503, str(error), {"retry-after": "10"}) from None
