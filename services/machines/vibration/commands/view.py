"""`rigpulse view`."""

import logging
import os
import sys
import threading
import time
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from daq.errors import InputError
from services.cli.file_options import SignalFlags, with_flags
from services.cli.options import Duration
from services.cli.stopping import stop_condition
from services.machines.vibration.commands.flags import Group, Rpm, Tachometer

_MOST_FILES = 500


class _PageFlags:
    rpm: Rpm = None
    tach: Tachometer = None
    bearing: Annotated[str | None, typer.Option(help="As for 'rigpulse analyze'.")] = None
    group: Group = None


@with_flags(SignalFlags, _PageFlags)
def view(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Recordings, or folders of them.")
    ] = None,
    *,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="On 127.0.0.1; 0 takes any free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    duration: Duration = None,
    **given: Any,
) -> None:
    """Study recordings on the analysis page, with no site. The page asks what a file leaves open."""
    with stop_condition(duration) as should_stop:
        from daq.recordings.formats import recordings_in
        from services.core.config.web import WebConfig
        from services.machines.vibration.files.api import analyzer_for
        from services.machines.vibration.files.options import Options
        from services.machines.vibration.workbench.bench import Bench
        from services.machines.vibration.workbench.viewer import viewer_app
        from services.web.server import WebServer

        options = cast(Options, given)
        analyzer_for(**options)  # refuses a bad flag here, and not in the browser
        paths = list(recordings_in(files or []))
        for path in paths:
            if not path.is_file():
                raise InputError(f"{path}: no such file; check its name")
        if len(paths) > _MOST_FILES:
            raise InputError(f"{len(paths)} files are too many; name {_MOST_FILES} at most")
        bench, config = Bench(None), WebConfig(port=port)
        opened = [bench.uploads.add_own(path, options) for path in paths]
        with WebServer(viewer_app(config, bench), config) as server:
            if server.url is None:
                raise InputError(f"--port {port} cannot be used; choose another, or leave it out")
            url = f"{server.url}/#/analysis" + (f"?file={opened[0].id}" if opened else "")
            print(f"The analysis page is at {url}\nCtrl-C stops.", flush=True)
            if browser:
                _open_in_browser(url)
            while not should_stop():
                time.sleep(0.1)
            logging.disable()  # a request that is cut off now is no fault


def _open_in_browser(url: str) -> None:
    import webbrowser

    # With no desktop, a text browser would take over the terminal.
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
