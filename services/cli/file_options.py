"""The flags that answer what a file leaves open, in the groups that commands share."""

import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Annotated, Literal, TypeVar

import typer

from services.cli.options import positive

_Command = TypeVar("_Command", bound=Callable[..., None])
_Rate = Annotated[float | None, positive("HZ", "Sample rate, if the file gives none.")]


class SignalFlags:
    rate: _Rate = None
    unit: Annotated[
        str | None,
        typer.Option(
            metavar="U", help="Of stored value × scale, such as g. By channel: g,mg or x=g."
        ),
    ] = None
    scale: Annotated[
        str | None,
        typer.Option(
            metavar="K", help="For volts or counts: 10, 1/512. By channel: 10,20 or x=10."
        ),
    ] = None
    channels: Annotated[
        str | None, typer.Option(metavar="0,1", help="By number from 0, or by name.")
    ] = None


class StretchFlags:
    from_s: Annotated[
        float | None,
        typer.Option("--from", metavar="S", min=0, help="Seconds from the file's start."),
    ] = None
    to_s: Annotated[float | None, positive("S", "Seconds from the file's start.", "--to")] = None


class FormatFlags:
    rate: _Rate = None
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns", "min", "h"] | None, typer.Option(help="Of a time column.")
    ] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="For 01/02/2024.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="For 1,234.")] = None
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None
    member: Annotated[str | None, typer.Option(metavar="NAME", help="Of a zip archive.")] = None


class GravityFlag:
    no_gravity: Annotated[
        bool,
        typer.Option(
            "--no-gravity", help="The steady offset is a bias; do not check the unit by it."
        ),
    ] = False


def with_flags(*groups: type) -> Callable[[_Command], _Command]:
    """Give a command each group's attributes as flags, whose values reach it in its `**options`.

    The help lists them before the command's keyword-only parameters. A flag that the command
    declares itself stays its own.
    """
    shared = {
        name: Parameter(name, Parameter.KEYWORD_ONLY, default=getattr(group, name), annotation=hint)
        for group in groups
        for name, hint in inspect.get_annotations(group).items()
    }

    def extend(command: _Command) -> _Command:
        own = inspect.signature(command).parameters
        parameters = [
            *(one for one in own.values() if one.kind is Parameter.POSITIONAL_OR_KEYWORD),
            *(one for name, one in shared.items() if name not in own),
            *(one for one in own.values() if one.kind is Parameter.KEYWORD_ONLY),
        ]
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        return command

    return extend
