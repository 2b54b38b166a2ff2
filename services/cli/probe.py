"""`rigpulse probe`."""

import math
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
)
from services.cli.printing import print_json, print_lines, print_table


def probe(
    address: Annotated[str, typer.Option(metavar="N", help="The first register.")],
    serial: SerialPort = None,
    host: Host = None,
    port: TcpPort = 502,
    baud: Annotated[int, typer.Option(min=300, max=12_000_000)] = 9600,
    data_bits: Annotated[int, typer.Option(min=7, max=8)] = 8,
    parity: Literal["none", "even", "odd"] = "none",
    stop_bits: Annotated[int, typer.Option(min=1, max=2)] = 1,
    framing: Annotated[
        Literal["tcp", "rtu", "ascii", "udp"] | None,
        typer.Option(help="By default rtu on a serial port, and tcp on a host."),
    ] = None,
    unit_id: Annotated[str, typer.Option(metavar="N")] = "1",
    table: Literal["holding", "input", "coil", "discrete"] = "holding",
    addressing: Annotated[
        Literal["wire", "one_based", "modicon"], typer.Option(help="From 0, from 1, or as 40001.")
    ] = "wire",
    count: Annotated[int, typer.Option(min=1, max=125, help="How many registers.")] = 2,
    expect: Annotated[
        float | None, typer.Option(metavar="VALUE", help="What the display shows.")
    ] = None,
    tolerance: Annotated[float, positive("SHARE", "How far a fit may be from it.")] = 0.01,
    timeout: Annotated[float, positive("S", "How long to wait for the answer.")] = 1.0,
    as_json: Json = False,
) -> None:
    """Read Modbus registers once, and show every way to decode them."""
    from daq.links import SerialLink, SerialSettings, TcpLink, UdpLink
    from daq.profiles.modbus import wire_address
    from daq.protocols.modbus import ModbusMaster
    from daq.protocols.modbus_framing import SERIAL_FRAMINGS
    from daq.protocols.registers import Read
    from services.commissioning.probe import describe, fits, read_once

    require_one_target(serial, host)
    if expect is not None and not 0 < abs(expect) < math.inf:
        raise InputError("--expect: every decoding fits 0; load the sensor and give what it shows")
    number, unit = (
        parse_integer("--address", address, 465_536),
        parse_integer("--unit-id", unit_id, 255),
    )
    if serial and framing == "udp":
        raise InputError("--framing udp is for a host; a serial port carries rtu or ascii")
    if framing is None or (serial and framing == "tcp"):
        framing = "rtu" if serial else "tcp"
    if not unit and framing in SERIAL_FRAMINGS:
        raise InputError("--unit-id 0 is a broadcast, which nothing answers; give 1 to 247")
    try:
        read = Read(table, wire_address(number, table, addressing), count)
    except ValueError as error:
        raise InputError(f"--address: {error}") from None
    if read.address + count > 0x10000:
        raise InputError("--count runs past the last address, 65535; lower it")
    settings = SerialSettings.model_validate(
        {"baud": baud, "data_bits": data_bits, "parity": parity, "stop_bits": stop_bits}
    )
    network_link = UdpLink if framing == "udp" else TcpLink
    with SerialLink(serial, settings) if serial else network_link(host or "", port) as link:
        words = read_once(ModbusMaster(link, framing, timeout), unit, read)
    document = describe(read, words, number)
    document["fits"] = None if expect is None else fits(document["decodings"], expect, tolerance)
    if as_json:
        print_json(document)
    else:
        _print(document, table, addressing)


def _print(document: dict[str, Any], table: str, addressing: str) -> None:
    orders, rows = ("ABCD", "CDAB", "BADC", "DCBA"), []
    for register in document["registers"]:
        own = [one for one in document["decodings"] if one["address"] == register["address"]]
        lead = [register["address"], register["hex"]]
        for sample_type in dict.fromkeys(one["type"] for one in own) or [""]:
            values = {one["order"]: one["value"] for one in own if one["type"] == sample_type}
            rows.append([*lead, sample_type, *(values.get(order, "") for order in orders)])
            lead = ["", ""]
    print_table(["Address", "Raw", "Type", *orders], rows, 7)
    if document["fits"] is None:
        return
    if not document["fits"]:
        print_lines(
            [
                "",
                "No decoding fits. Try the neighbouring addresses, --table input or a wider --tolerance.",
            ]
        )
        return
    print_lines(["", f'These fit, as a channel of a profile with addressing = "{addressing}":'])
    print_lines(
        f'  {{ address = {fit["address"]}, table = "{table}", type = "{fit["type"]}", '
        f'order = "{fit["order"]}", scale = {fit["scale"]} }}  # {fit["value"]:g}'
        for fit in document["fits"]
    )
    if len(document["fits"]) > 1:
        print("To tell them apart, probe again at a large or a negative value.")
