"""The list of commands, and the one place where errors become messages and exit codes."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import DeviceError, InputError, LinkError
from services.cli import (
    calibrate,
    check,
    decode,
    device_commands,
    export,
    hub,
    journal,
    probe,
    profiles,
    run,
    scan,
    setup,
)
from services.core.kind import Kinds
from services.runtime.collector import collect_seldom

if TYPE_CHECKING:
    from services.core.kind import Command


def build_app(commands: Sequence["Command"]) -> typer.Typer:
    """The general commands, with those given after `run` and `hub`."""
    app = typer.Typer(
        help="Vibration, imbalance and drill-bit monitoring, from sensors to MQTT and InfluxDB.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_options)
    for command in (
        setup.setup,
        run.run,
        hub.hub,
        *commands,
        check.init,
        scan.scan,
        probe.probe,
        check.check,
        calibrate.calibrate,
        profiles.profiles,
        decode.decode,
        export.export,
        device_commands.record,
        device_commands.tare,
        device_commands.zero,
        journal.app,
    ):
        if isinstance(command, typer.Typer):
            app.add_typer(command)
        else:
            app.command()(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rigpulse {version('rigpulse')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def run_app(app: typer.Typer, kinds: Kinds, arguments: list[str] | None) -> None:
    # The matrices here are small: more threads would only spin on a small PC's other core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:  # the process is this command's own
        # Collecting garbage among the libraries' objects, as they load and at the end, finds none.
        collect_seldom()
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="rigpulse", obj=kinds)
    except InputError as error:
        _fail(str(error), 2)
    except Exception as error:
        from services.journal import JournalError

        if isinstance(error, LinkError | DeviceError | JournalError | OSError):
            _fail(str(error), 1)
        if os.environ.get("RIGPULSE_DEBUG"):
            raise
        _fail(f"internal error: {error!r}; please report it (RIGPULSE_DEBUG=1 shows where)", 1)


def _fail(message: str, code: int) -> None:
    print(f"rigpulse: {message}", file=sys.stderr)
    raise SystemExit(code)
