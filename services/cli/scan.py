"""`rigpulse scan`."""

import contextlib
import json
from typing import Annotated, Any, Literal

import typer

from daq.errors import InputError
from services.cli.options import (
    Host,
    Json,
    SerialPort,
    TcpPort,
    parse_integer,
    positive,
    require_one_target,
    split_list,
)
from services.cli.printing import print_json, print_lines, print_table, progress_bar


def scan(
    serial: SerialPort = None,
    host: Host = None,
    port: TcpPort = 502,
    baud: Annotated[
        list[int] | None,
        typer.Option(min=300, max=12_000_000, help="Try only this; may be repeated."),
    ] = None,
    parity: Annotated[
        Literal["none", "even", "odd"] | None, typer.Option(help="Try only this.")
    ] = None,
    framing: Annotated[
        Literal["tcp", "rtu", "ascii", "udp"] | None, typer.Option(help="Try only this.")
    ] = None,
    units: Annotated[str, typer.Option(metavar="1-10,80", help="The unit ids to try.")] = "1-247",
    timeout: Annotated[float, positive("S", "How long to wait for each answer.")] = 0.1,
    as_json: Json = False,
) -> None:
    """List the serial ports and audio inputs, or find the devices on the one port or host that you name."""
    if not (serial or host):
        _list_ports(as_json)
        return
    from services.commissioning import scan as scanning

    require_one_target(serial, host)
    unit_ids = _unit_ids(units, lowest=1 if serial else 0)
    if serial:
        lines = scanning.serial_lines(serial, scanning.serial_settings(baud, parity), framing)
    else:
        lines = scanning.host_lines(host or "", port, framing)
    found = scanning.Findings()
    with contextlib.suppress(KeyboardInterrupt), progress_bar() as progress:
        scanning.scan(lines, unit_ids, timeout, found, progress)
    if as_json:
        print_json(vars(found))
    elif found.units:
        print_table(
            ["Unit id", "Link"], ([unit["unit_id"], _keys(unit["link"])] for unit in found.units)
        )
    elif found.streams:
        rows = (
            [" or ".join(stream["profiles"]), _keys(stream["link"])] for stream in found.streams
        )
        print_table(["A stream that fits", "Link"], rows)
    else:
        print("Nothing answered. Check the power, swap A and B, or allow a longer --timeout.")
    if found.untried and not as_json:
        print(f"Not tried, since the port cannot be set so: {', '.join(found.untried)}.")
    if not (found.units or found.streams):
        raise typer.Exit(1)


def _keys(link: dict[str, Any]) -> str:
    wanted = (key for key in link if (key, link[key]) not in (("data_bits", 8), ("stop_bits", 1)))
    return ", ".join(f"{key} = {json.dumps(link[key], ensure_ascii=False)}" for key in wanted)


def _unit_ids(text: str, lowest: int) -> list[int]:
    ids: set[int] = set()
    for part in split_list(text):
        first, _, last = part.partition("-")
        ids.update(
            range(
                parse_integer("--units", first, 255),
                parse_integer("--units", last or first, 255) + 1,
            )
        )
    if not ids or min(ids) < lowest:
        raise InputError(f"--units {text}: give ids from {lowest} to 255, such as 1-10,80")
    return sorted(ids)


def _list_ports(as_json: bool) -> None:
    from services.commissioning.ports import list_audio_inputs, list_serial_ports

    ports, (inputs, problem) = list_serial_ports(), list_audio_inputs()
    if as_json:
        print_json({"ports": ports, "audio_inputs": inputs, "audio_problem": problem})
        return
    if ports:
        print_table(["Name to use", "Device", "Adapter"], (list(port.values()) for port in ports))
        print_lines(["", "Next: rigpulse scan --serial NAME"])
    else:
        print("No serial port was found. Plug the adapter in, or scan a gateway with --host.")
    print()
    if inputs:
        print_table(["Audio input", "Profile", "Calibration"], (list(i.values()) for i in inputs))
        print_lines(["", 'Next: rigpulse init motor --audio "PART OF ITS NAME"'])
    else:
        print_lines(
            [f"No audio input was found: {problem}." if problem else "No audio input was found."]
        )
