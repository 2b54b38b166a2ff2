"""Serve the guided page while there is no site file."""

import os
from collections.abc import Callable
from pathlib import Path

import tomlkit
from fastapi.staticfiles import StaticFiles

from daq.errors import InputError
from services.core.config.web import WebConfig
from services.runtime import systemd
from services.setup.desk import Desk
from services.setup.pages import STATIC, add_routes
from services.web.frame import framed_app
from services.web.server import WebServer, free_port

_BEGINNING = """\
# Made on the setup page. Edit it by hand if you like: the page keeps your keys and comments.
format = 1

[site]
name = "plant"
data_dir = {data_dir}  # the journal

[web]
port = {port}
"""


def first_run(
    desk: Desk,
    port: int,
    data_dir: Path | None,
    announce: Callable[[str], None],
    should_stop: Callable[[], bool],
) -> bool:
    """True once there is a site file to run, whether the page or a person wrote it."""
    site_file = desk.folder.site_file
    for folder in filter(None, (site_file.parent, data_dir)):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}; choose another folder") from None
    if problem := desk.folder.unwritable():
        raise InputError(problem)
    if data_dir and not os.access(data_dir, os.W_OK):
        raise InputError(f"--data-dir {data_dir}: rigpulse may not write there; choose another")
    config = WebConfig(port=free_port(port))
    journal = tomlkit.string(str(data_dir.absolute()) if data_dir else "rigpulse-data")
    desk.begin_with(_BEGINNING.format(data_dir=journal.as_string(), port=config.port))

    app = framed_app(config, site_file, str(STATIC / "first_run.html"))
    app.mount("/setup/static", StaticFiles(directory=STATIC))
    add_routes(app, desk)
    watchdog = systemd.Watchdog()
    with desk.bench.beside(None), WebServer(app, config) as web:
        announce(web.url or "")
        systemd.notify("READY=1")
        while not (should_stop() or desk.saved.wait(0.2) or _written_by_hand(desk)):
            watchdog.beat()
    desk.saved.clear()
    return not should_stop()


def _written_by_hand(desk: Desk) -> bool:
    with desk.lock:
        now = desk.current()
        return bool(now.raw) and not now.fault
