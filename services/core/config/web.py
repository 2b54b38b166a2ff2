"""The [web] table."""

import ipaddress
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.tomlfile import BadKey, Table
from services.core.config.names import Name
from services.core.config.outputs import Secret

Role = Literal["viewer", "operator", "admin"]
DEFAULT_PORT = 8080
IpAddress = ipaddress.IPv4Address | ipaddress.IPv6Address


def listening_address(host: str) -> IpAddress:
    """Raises BadKey."""
    try:
        return ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        raise BadKey(["host"], 'give an IP address of this machine, or "0.0.0.0" for all') from None


class UserConfig(Table):
    role: Role
    password: Secret


class WebConfig(Table):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = DEFAULT_PORT
    host_names: list[str] = Field(default_factory=list)
    users: dict[Name, UserConfig] = Field(default_factory=dict)

    @property
    def address(self) -> IpAddress:
        return listening_address(self.host)

    @property
    def exposed(self) -> bool:
        """Whether others can reach it, directly or through a proxy."""
        return not self.address.is_loopback or bool(self.host_names)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.exposed and not self.users:
            raise BadKey(
                ["users"],
                "missing; others could reach the dashboard, so it needs a login: "
                'users.NAME = { role = "operator", password = { file = "…" } }',
            )
        return self
