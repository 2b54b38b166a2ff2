"""The errors that acquisition raises, by what the caller can do about them."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(Exception):
    """A file, setting or argument is wrong. The message names the cause and the remedy."""


class LinkError(Exception):
    """A port or connection could not be opened or was lost. Close it and try again later."""


class SettingRefused(LinkError):
    """The port is there, but cannot be set to this baud or parity."""


class DeviceError(Exception):
    """One device gave no usable answer. The link is still good."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


class Stopped(Exception):
    """The service is stopping; unwinds a driver from the middle of an exchange."""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """The nearest valid spelling, or else the choices."""
    choices = list(valid)
    by_lower_case = {choice.lower(): choice for choice in reversed(choices)}
    nearest = get_close_matches(wrong.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return list_choices(choices) if choices else "none is defined"


def list_choices(choices: Sequence[str]) -> str:
    return "choose from " + ", ".join(choices[:40]) + (", …" if len(choices) > 40 else "")
