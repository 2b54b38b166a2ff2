"""The flags that answer what a file leaves open, for every command that reads one."""

import math
from typing import Annotated, Literal

import typer

from daq.errors import InputError
from services.cli.options import positive


def _not_zero(value: float | None) -> float | None:
    if value is not None and not 0 < abs(value) < math.inf:
        raise InputError(f"--scale {value:g}: give the size of one stored unit, such as 0.002")
    return value


Rate = Annotated[float | None, positive("HZ", "Sample rate, if the file gives none.")]
Unit = Annotated[str | None, typer.Option(help="The unit of stored value × scale: g, m/s2…")]
Scale = Annotated[
    float | None, typer.Option(metavar="K", help="For volts or counts.", callback=_not_zero)
]
Channels = Annotated[str | None, typer.Option(metavar="0,1", help="By number from 0, or by name.")]
Tachometer = Annotated[str | None, typer.Option(metavar="CHANNEL", help="A once-per-turn pulse.")]
TachometerEdge = Annotated[Literal["rising", "falling"], typer.Option(help="Phase zero.")]
TimeUnit = Annotated[
    Literal["s", "ms", "us", "ns", "min", "h"] | None, typer.Option(help="Of a time column.")
]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="For 01/02/2024.")]
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option(help="For 1,234.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")]


def flag(option: str) -> str:
    """A field of `ReadOptions`, as it is typed."""
    return "--rate" if option == "sample_rate_hz" else "--" + option.replace("_", "-")
