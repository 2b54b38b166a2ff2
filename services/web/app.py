"""The web application."""

import mimetypes
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from daq.errors import InputError
from services.alarms.lifecycle import NotNow
from services.runtime.service import Service
from services.web.access import Access
from services.web.guard import Guard
from services.web.routes import (
    alarms,
    balancing,
    calculators,
    diagnosis,
    drilling,
    history,
    loads,
    machines,
    session,
    signals,
    system,
)

_STATIC = Path(__file__).with_name("static")
_ROUTES = (
    machines,
    history,
    signals,
    alarms,
    diagnosis,
    balancing,
    drilling,
    loads,
    calculators,
    system,
    session,
)


def build_app(service: Service, access: Access) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet, so they stay off.
    app = FastAPI(
        title="rigpulse",
        version=version("rigpulse"),
        description="Times are RFC 3339 UTC, keys carry their unit, and an unknown value is null.",
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.state.service, app.state.access, app.state.closing = service, access, False
    app.add_middleware(Guard, host_names=service.site.config.web.host_names)
    for module in _ROUTES:
        app.include_router(
            module.router, prefix="/api/v1", tags=[module.__name__.rpartition(".")[2]]
        )
    app.include_router(system.probes, tags=["system"])
    mimetypes.add_type("text/javascript", ".js")  # Windows may say otherwise
    app.mount("/static", StaticFiles(directory=_STATIC))

    @app.get("/", include_in_schema=False)
    def page() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    @app.exception_handler(NotNow)
    @app.exception_handler(InputError)
    def refuse(_: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 409 if isinstance(error, NotNow) else 422)

    @app.exception_handler(RequestValidationError)
    def explain(_: Request, error: RequestValidationError) -> JSONResponse:
        """One line, and never the input, which may be a password."""
        first = error.errors()[0]
        where = ".".join(str(part) for part in first["loc"][1:] or first["loc"])
        return JSONResponse(
            {"detail": f"{where}: {first['msg'].removeprefix('Value error, ')}"}, 422
        )

    return app
