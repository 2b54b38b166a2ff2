"""`rigpulse export`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import InputError, suggest

if TYPE_CHECKING:
    from services.journal.history import History


def export(
    source: Annotated[
        Path, typer.Argument(metavar="SITE.toml", help="The site file, or its data folder.")
    ],
    machine: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    measurement: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as vibration or alarm.")
    ] = None,
    point: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="RFC 3339, or a date; UTC.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Up to, but not including.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="[default: stdout]")
    ] = None,
) -> None:
    """Write stored results as CSV. The service may be running."""
    from daq.textfile import create_file
    from services.export import results_csv
    from services.journal.history import Filter
    from services.timestamps import parse_time_ms

    history = _open(source)
    stored = history.series()
    for index, (flag, name) in enumerate(
        {"machine": machine, "measurement": measurement, "point": point}.items()
    ):
        known = dict.fromkeys(series[index] for series in stored)
        if name is not None and name not in known:
            raise InputError(f"--{flag}: the journal holds no '{name}'; {suggest(name, known)}")
    try:
        start_ms, end_ms = (None if text is None else parse_time_ms(text) for text in (start, end))
    except ValueError as error:
        raise InputError(f"--start, --end: {error}") from None
    pieces = map(
        str.encode, results_csv(history, Filter(machine, measurement, point, start_ms, end_ms))
    )
    if output is None:
        sys.stdout.buffer.writelines(pieces)
        return
    with create_file(output) as file:
        file.writelines(pieces)


def _open(source: Path) -> "History":
    from daq.tomlfile import read_toml, validate
    from services.config.site import SiteConfig
    from services.journal.history import History
    from services.journal.store import FILE_NAME

    folder = source
    if not source.is_dir():
        folder = (
            source.parent
            / validate(SiteConfig, read_toml(source), source).site.data_dir.expanduser()
        )
    if not (folder / FILE_NAME).exists():
        raise InputError(f"{folder} holds no journal; run the site first, or give its data folder")
    return History(folder)
