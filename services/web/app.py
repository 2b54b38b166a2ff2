"""A site's dashboard."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path

from fastapi import Request
from fastapi.responses import JSONResponse

from services.journal.errors import is_damage
from services.runtime.service import Service
from services.web.frame import PREFIX, answer_refusals, framed_app
from services.web.kind_pages import serve_kind_pages
from services.web.routes import alarms, calculators, captures, history, machines, system
from services.web.server import WebServer


def dashboard(service: Service, rooms: Sequence[Path] = ()) -> WebServer:
    """`rooms` are further static folders, each with a page.js."""
    config = service.site.config.web
    app = framed_app(config, service.site.path, "index.html")
    app.state.service = service
    for module in (machines, history, captures, alarms, calculators, system):
        app.include_router(module.router, prefix=PREFIX, tags=[module.__name__.rpartition(".")[2]])
    for kind in service.site.kinds:
        for router in kind.routers():
            app.include_router(router, prefix=PREFIX, tags=[kind.name])
    serve_kind_pages(app, service.site.kinds, rooms)
    app.include_router(system.probes, tags=["system"])
    answer_refusals(app)

    @app.exception_handler(sqlite3.Error)
    def blame_the_journal(_: Request, error: Exception) -> JSONResponse:
        if is_damage(error):
            service.journal.damage = str(error)
        return JSONResponse(
            {"detail": f"the journal cannot be read: {error}; see the system page"}, 503
        )

    return WebServer(app, config)
