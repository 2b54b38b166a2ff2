"""`rigpulse journal`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError
from services.cli.options import Json, kinds_of
from services.cli.printing import print_json, print_lines, print_table
from services.core.kind import Kinds

app = typer.Typer(
    name="journal",
    help="Inspect, back up, compact and resend the stored results.",
    no_args_is_help=True,
)

Source = Annotated[
    Path, typer.Argument(metavar="SITE.toml", help="The site file, or its data folder.")
]


@app.command()
def status(context: typer.Context, source: Source, as_json: Json = False) -> None:
    """What is stored, what waits, and what was refused."""
    from services.journal.care import describe
    from services.journal.pages import COMPACT_ADVICE

    document = describe(find_journal(source, kinds_of(context)))
    if as_json:
        return print_json(document)
    print_lines(["Format {format}: {results} results stored, {lost} lost.".format(**document)])
    if document["unconfirmed"] is not None:
        print_lines([f"At most {document['unconfirmed']} are not yet confirmed by a hub."])
    if document["needs_compacting"]:
        print_lines([COMPACT_ADVICE])
    for key, headings in (
        ("outputs", ["Output", "Waiting", "Set aside"]),
        ("set_aside", ["Output", "Refused because", "Results"]),
    ):
        if document[key]:
            print()
            print_table(headings, [list(row.values()) for row in document[key]])


@app.command()
def backup(context: typer.Context, source: Source, file: Path, as_json: Json = False) -> None:
    """Copy the journal to a new file. The service may be running."""
    from services.journal.care import back_up

    back_up(find_journal(source, kinds_of(context)), file)
    if as_json:
        return print_json({"file": str(file), "bytes": file.stat().st_size})
    print_lines([f"Wrote {file}. To restore it, put it in an empty data folder as journal.sqlite."])


@app.command()
def resend(
    context: typer.Context,
    source: Source,
    output: Annotated[str, typer.Argument(help="mqtt or influx.")],
    everything: Annotated[bool, typer.Option("--all", help="From the oldest result.")] = False,
    as_json: Json = False,
) -> None:
    """Send again from the first result that was set aside. Stop the service first."""
    from services.journal import care

    backlog = care.resend(find_journal(source, kinds_of(context)), output, everything)
    if as_json:
        return print_json({"backlog": backlog})
    print_lines([f"{backlog} results go to {output} at the next start."])


@app.command()
def compact(context: typer.Context, source: Source, as_json: Json = False) -> None:
    """Pack older results now, and shrink the file. Stop the service first."""
    from services.journal import care

    kinds = kinds_of(context)
    before_bytes, after_bytes = care.compact(find_journal(source, kinds), kinds.events)
    if as_json:
        return print_json({"before_bytes": before_bytes, "after_bytes": after_bytes})
    sizes = f"{before_bytes / 1e6:.1f} MB to {after_bytes / 1e6:.1f} MB"
    print_lines([f"The journal went from {sizes}, and holds the same results."])


def find_journal(source: Path, kinds: Kinds) -> Path:
    from daq.tomlfile import read_toml, validate
    from services.core.config.site import site_model
    from services.journal.store import FILE_NAME

    folder = source
    if not source.is_dir():
        folder = (
            source.parent
            / validate(site_model(kinds), read_toml(source), source).site.data_dir.expanduser()
        )
    if not (folder / FILE_NAME).exists():
        raise InputError(f"{folder} holds no journal; run the site first, or give its data folder")
    return folder
