"""`rigpulse init` and `rigpulse check`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from services.cli.options import Json, SerialPort, SiteFile, kinds_of
from services.cli.plant_map import describe_plant, print_plant
from services.cli.printing import print_json, print_lines, print_table
from services.commissioning.templates import examples
from services.core.kind import Kinds
from services.core.results.labels import show


def init(
    kind: Annotated[
        str, typer.Argument(help=f"One of {', '.join(examples())}. A fleet's file is for a hub.")
    ],
    site_file: SiteFile = Path("site.toml"),
    serial: SerialPort = None,
    audio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Part of an audio input's name.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a commented site file for a type of machine."""
    from services.commissioning.templates import write_site

    write_site(kind, site_file, serial, audio)
    if as_json:
        print_json({"files": [str(site_file)]})
    else:
        command = f"hub {site_file}" if kind == "fleet" else f"check {site_file} --live"
        print_lines([f"Wrote {site_file}", f"Edit it, then try it: rigpulse {command}"])


def check(
    context: typer.Context,
    site_file: SiteFile,
    live: Annotated[bool, typer.Option("--live", help="Also read each device once.")] = False,
    as_json: Json = False,
) -> None:
    """Validate a site's or hub's file, and warn of what will not work well."""
    import logging

    from daq.tomlfile import read_toml
    from services.commissioning import review
    from services.commissioning.live import read_once
    from services.core.config.loader import build_site
    from services.core.config.wiring import LiveLink
    from services.runtime.journal_room import describe_room
    from services.runtime.service import Service
    from services.web.access import Access

    logging.getLogger("daq").setLevel(logging.ERROR)  # each device's cause is in the table
    tables = read_toml(site_file)
    of_a_site = tables.keys() & {"site", "links", "devices"}
    if not of_a_site and tables.keys() & {"hub", "nats", "influx"}:  # [hub] is optional
        return _check_hub(site_file, tables, kinds_of(context), as_json)
    site = build_site(site_file, tables, kinds_of(context))
    service = Service(site)  # this checks the rules, and the next line the secrets
    Access(site.config.web, site.path)
    document: dict[str, Any] = {
        "site": site.name,
        "links": [
            {
                "name": link.name,
                "address": link.address,
                "devices": [device.name for device in link.devices],
                "load": review.line_load(link) if isinstance(link, LiveLink) else None,
            }
            for link in site.links
        ],
        "machines": review.describe_machines(site),
        **describe_plant(service),
        "journal": describe_room(site),
        "warnings": review.warnings(site),
        "devices": read_once(site) if live else None,
    }
    if as_json:
        print_json(document)
    else:
        _print(site_file, document)
    if not all(device["ok"] for device in document["devices"] or ()):
        raise typer.Exit(1)


def _check_hub(path: Path, tables: dict[str, Any], kinds: Kinds, as_json: bool) -> None:
    from daq.tomlfile import validate
    from services.core.config.hub import HubConfig
    from services.core.config.passwords import password_warnings
    from services.hub.hub import Hub
    from services.web.access import Access

    hub = Hub(validate(HubConfig, tables, path), path, kinds)
    Access(hub.config.web, path)
    warnings = [{"kind": k, "message": m} for k, m in password_warnings(hub.config.web, path)]
    if as_json:
        print_json({"hub": hub.name, "warnings": warnings})
    else:
        print_lines([f"{path} is valid.", *(f"Warning: {one['message']}." for one in warnings)])


def _print(path: Path, document: dict[str, Any]) -> None:
    from services.runtime.journal_room import room_lines

    print_lines([f"{path} is valid.", ""])
    links = [
        [
            link["name"],
            link["address"],
            ", ".join(link["devices"]),
            link["load"] and f"{link['load']:.0%}",
        ]
        for link in document["links"]
    ]
    print_table(["Link", "Address", "Devices", "Line load"], links)
    print()
    machines = [
        [
            m["name"],
            m["group"],
            " / ".join(map(show, m["zone_boundaries_mm_s"] or [None])),
            m["group_reason"],
        ]
        for m in document["machines"]
    ]
    print_table(["Machine", "Group", "Zones, mm/s", "Why"], machines)
    print_lines(["", *room_lines(document["journal"])])
    print_plant(document)
    for device in document["devices"] or ():
        state = "answers" if device["ok"] else "FAILED"
        print_lines(
            [
                "",
                f"{device['name']}: {state}"
                + (f": {device['detail']}" if device["detail"] else ""),
            ]
        )
        if measured_hz := device["measured_rate_hz"]:
            stated_hz = device["stated_rate_hz"]
            off = f"{100 * (measured_hz / stated_hz - 1):+.2f} % from the stated {stated_hz:g} Hz"
            print_lines([f"Measured sample rate: {measured_hz:g} Hz, {off}."])
        if device["readings"]:
            rows = (list(reading.values()) for reading in device["readings"])
            print_table(
                ["Channel", "Value", "RMS about it", "Unit", "Quality", "The device says"], rows, 6
            )
    if document["warnings"]:
        print_lines(["", *(f"Warning: {warning['message']}." for warning in document["warnings"])])
