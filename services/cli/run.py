"""`rigpulse run` and `rigpulse demo`."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import InputError
from services.cli.options import Duration, SiteFile
from services.cli.printing import console, print_lines
from services.cli.stopping import stop_condition

if TYPE_CHECKING:
    from services.runtime.service import Service

_PIPE_TABLE_EVERY_S = 15.0


def run(
    site_file: SiteFile,
    duration: Duration = None,
    replay: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Take the devices' data from a file of 'rigpulse record'."
        ),
    ] = None,
    flat_out: Annotated[
        bool, typer.Option("--flat-out", help="Replay as fast as possible.")
    ] = False,
) -> None:
    """Measure a site and publish its results, until stopped."""
    with stop_condition(duration) as should_stop:
        from services.commissioning import review
        from services.config.loader import load_site
        from services.config.replay import load_for_replay
        from services.runtime.service import Service
        from services.web.server import Dashboard

        if flat_out and not replay:
            raise InputError('--flat-out goes with --replay; in a site file, write pace = "max"')
        site = load_for_replay(site_file, replay, flat_out) if replay else load_site(site_file)
        service = Service(site)
        dashboard = Dashboard(service)
        _start_logging()
        print_lines(f"Warning: {warning['message']}." for warning in review.warnings(site))
        with service, dashboard:
            _watch(service, dashboard.url, should_stop, pipe_tables=False)
        _print_table(service)


def demo(
    duration: Duration = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="D", help="Keep the journal here. [default: temporary]")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65535, help="The dashboard's. [default: 8080, or any free]"
        ),
    ] = None,
    mqtt: Annotated[
        str | None, typer.Option(metavar="mqtt://HOST:PORT", help="A broker. [default: embedded]")
    ] = None,
    influx: Annotated[str | None, typer.Option(metavar="URL", help="An InfluxDB server.")] = None,
    influx_bucket: Annotated[
        str, typer.Option(metavar="NAME", help="The bucket or database; created if missing.")
    ] = "rigpulse",
) -> None:
    """Watch a simulated drill rig, hammer, balancing stand and conveyor develop faults.

    A server's login comes from RIGPULSE_MQTT_USERNAME and _PASSWORD, and from
    RIGPULSE_INFLUX_ORG and _TOKEN, or _USERNAME and _PASSWORD.
    """
    with stop_condition(duration) as should_stop:
        from services.demo.servers import influx_config, mqtt_config
        from services.demo.session import running_demo

        servers = mqtt_config(mqtt), influx_config(influx, influx_bucket)
        _start_logging()
        with running_demo(data_dir, port, *servers) as running:
            print("Simulated machines. Each develops a fault in about a minute; Ctrl-C stops.")
            _watch(running.service, running.url, should_stop, pipe_tables=True)
        _print_table(running.service)


def _start_logging() -> None:
    import logging

    class CurrentStderr(logging.Handler):
        """The live table swaps stderr, so that lines appear above it."""

        def emit(self, record: logging.LogRecord) -> None:
            print(f"{self.format(record)}\n", end="", file=sys.stderr, flush=True)

    handler = CurrentStderr()
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    if not sys.stdout.isatty():  # on a terminal, the table shows what is going well
        for package in ("services", "daq"):
            logging.getLogger(package).setLevel(logging.INFO)


def _watch(
    service: "Service", url: str | None, should_stop: Callable[[], bool], pipe_tables: bool
) -> None:
    from rich.live import Live

    from services.cli.live_table import render
    from services.commissioning.review import describe_machines

    machines = (machine for machine in describe_machines(service.site) if machine["group"])
    print_lines(f"{m['name']}: group {m['group']} ({m['group_reason']})" for m in machines)
    print(f"Journal: {service.journal.path}")
    print(f"Dashboard: {url or 'not served'}", flush=True)
    on_terminal, drawn_s = sys.stdout.isatty(), time.monotonic()
    with Live(
        console=console(), auto_refresh=False, transient=True, redirect_stderr=sys.stderr.isatty()
    ) as live:
        while not should_stop() and not service.finished():
            time.sleep(0.1)
            if time.monotonic() - drawn_s < (1 if on_terminal else _PIPE_TABLE_EVERY_S):
                continue
            drawn_s = time.monotonic()
            if on_terminal:
                live.update(render(service), refresh=True)
            elif pipe_tables:
                _print_table(service)


def _print_table(service: "Service") -> None:
    from services.cli.live_table import render

    console().print("", render(service))
