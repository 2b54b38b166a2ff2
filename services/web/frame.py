"""What a site's and a hub's web applications share: guard, login, files and errors."""

import mimetypes
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from daq.errors import InputError
from services.alarms.lifecycle import NotNow
from services.core.config.web import WebConfig
from services.web.access import Access
from services.web.guard import Guard
from services.web.routes import session

PREFIX = "/api/v1"
_STATIC = Path(__file__).with_name("static")


def framed_app(config: WebConfig, source: Path, page_name: str) -> FastAPI:
    """Raises InputError if a password that the file `source` names is missing."""
    # FastAPI's own documentation pages load scripts from the internet, so they stay off.
    app = FastAPI(
        title="rigpulse",
        version=version("rigpulse"),
        description="Times are RFC 3339 UTC, keys carry their unit, and an unknown value is null.",
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.state.access = Access(config, source)
    app.add_middleware(Guard, host_names=config.host_names)
    app.include_router(session.router, prefix=PREFIX, tags=["session"])
    mimetypes.add_type("text/javascript", ".js")  # Windows may say otherwise
    for address in ("/web/static", "/static"):  # the second is where 0.1.0 had them
        app.mount(address, StaticFiles(directory=_STATIC))

    @app.get("/", include_in_schema=False)
    def page() -> FileResponse:
        return FileResponse(_STATIC / page_name)

    @app.exception_handler(RequestValidationError)
    def explain(_: Request, error: RequestValidationError) -> JSONResponse:
        """One line, and never the input, which may be a password."""
        first = error.errors()[0]
        where = ".".join(str(part) for part in first["loc"][1:] or first["loc"])
        return JSONResponse(
            {"detail": f"{where}: {first['msg'].removeprefix('Value error, ')}"}, 422
        )

    return app


def answer_refusals(app: FastAPI, wording: Callable[[Exception], str] = str) -> None:
    """Bad input gets 422, and an action that does not apply just now gets 409."""

    @app.exception_handler(NotNow)
    @app.exception_handler(InputError)
    def refuse(_: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"detail": wording(error)}, 409 if isinstance(error, NotNow) else 422)
