"""The site file as a whole."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from daq.tomlfile import Table
from services.config.acquisition import DeviceConfig, LinkConfig
from services.config.alarms import CapturesConfig, NotifyConfig
from services.config.journal import JournalConfig
from services.config.machines import MachineConfig
from services.config.names import DeviceName, Name
from services.config.outputs import InfluxConfig, MqttConfig
from services.config.web import WebConfig


class SiteTable(Table):
    name: Name
    data_dir: Path = Path("rigpulse-data")


class SiteConfig(Table):
    format: Literal[1] = 1
    site: SiteTable
    mqtt: MqttConfig | None = None
    influx: InfluxConfig | None = None
    notify: dict[Name, NotifyConfig] = Field(default_factory=dict)
    journal: JournalConfig = Field(default_factory=JournalConfig)
    web: WebConfig = Field(default_factory=WebConfig)
    captures: CapturesConfig = Field(default_factory=CapturesConfig)
    links: Annotated[dict[Name, LinkConfig], Field(min_length=1)]
    devices: Annotated[dict[DeviceName, DeviceConfig], Field(min_length=1)]
    machines: dict[Name, MachineConfig] = Field(default_factory=dict)
