"""Add the setup routes and scripts to a web application."""

from pathlib import Path

from fastapi import FastAPI

from services.runtime.service import Service
from services.setup.desk import Desk
from services.setup.routes import drafts, jobs
from services.web.app import dashboard
from services.web.frame import PREFIX, answer_refusals
from services.web.server import WebServer

STATIC = Path(__file__).with_name("static")


def dashboard_with_setup(service: Service, desk: Desk) -> WebServer:
    web = dashboard(service, [STATIC])
    add_routes(web.app, desk)
    desk.current()  # so that a sound file has been seen, should a hand edit spoil it
    return web


def add_routes(app: FastAPI, desk: Desk) -> None:
    app.state.desk = desk
    for module in (drafts, jobs):
        app.include_router(module.router, prefix=f"{PREFIX}/setup", tags=["setup"])
    answer_refusals(app, desk.plain)
