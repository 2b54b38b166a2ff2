"""The flags that describe a rotating machine, for the commands that judge one."""

from typing import Annotated, Literal

import typer

from services.cli.options import positive
from services.machines.vibration.diagnosis.terminal import (
    BearingFlag,
    BladesFlag,
    GearTeethFlag,
    LineHzFlag,
)

Rpm = Annotated[float | None, positive("N", "Nominal speed; refined on the spectrum.")]
Tachometer = Annotated[str | None, typer.Option(metavar="CHANNEL", help="A once-per-turn pulse.")]
Group = Annotated[str | None, typer.Option(metavar="I..IV", help="The machine's group.")]


class SpeedFlags:
    rpm: Rpm = None
    tach: Tachometer = None
    tach_edge: Annotated[Literal["rising", "falling"], typer.Option(help="Phase zero.")] = "rising"


class MachineFlags:
    radial: Annotated[
        str | None, typer.Option(metavar="0,1", help="The rest are axial. [default: all]")
    ] = None
    bearing: BearingFlag = None
    gear_teeth: GearTeethFlag = None
    blades: BladesFlag = None
    line_hz: LineHzFlag = None
    band: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="In Hz. [default: by speed]")
    ] = None
    group: Group = None
    power_kw: Annotated[float | None, positive("KW", "Work the group out from the power.")] = None
    mounting: Annotated[
        Literal["rigid", "flexible"] | None, typer.Option(help="With --power-kw.")
    ] = None
    kind: Annotated[str, typer.Option(help="motor, gearbox, fan, pump or rotating.")] = "rotating"
    iso_20816_group: Annotated[
        int | None, typer.Option(min=1, max=2, help="Judge by ISO 20816-3; needs --mounting.")
    ] = None
    limits: Annotated[
        str | None, typer.Option(metavar="AB,BC,CD", help="Your own zones, in mm/s.")
    ] = None
