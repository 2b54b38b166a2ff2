"""A machine's limits, from the flags of `analyze`."""

from typing import Any, get_args

from analysis.vibration import severity
from analysis.vibration.severity import Limits
from daq.errors import InputError
from daq.recordings.keywords import require_choice
from services.machines.vibration.files.options import Mounting, numbers


def chosen_limits(
    group: str | None,
    power_kw: float | None,
    mounting: Mounting | None,
    kind: str,
    iso_group: int | None,
    own: str | None,
) -> Limits | None:
    if sum(map(bool, (group, iso_group, own))) > 1:
        raise InputError("give only one of --group, --iso-20816-group and --limits")
    try:
        if group:
            return severity.group_limits(_chosen("group", group.upper(), severity.Group))
        if own:
            first, second, third = numbers("limits", own, 3, "2.3,4.5,7.1")
            return severity.site_limits((first, second, third))
        if iso_group:
            if not mounting:
                raise InputError("ISO 20816-3 needs --mounting rigid or --mounting flexible")
            return severity.iso_20816_3_limits(iso_group, mounting)
        if power_kw:
            return severity.derive_group(
                power_kw, mounting, _chosen("kind", kind, severity.MachineKind)
            )
    except ValueError as error:
        raise InputError(
            f"{'--limits' if own else '--power-kw, --mounting, --kind'}: {error}"
        ) from None
    return None


def _chosen(keyword: str, text: str, choices: Any) -> Any:
    require_choice(keyword, text, get_args(choices))
    return text
