"""Present values for the plant: a Modbus server for a PLC, and relays for a stack light.

Unlike the outputs, these carry no history and so do not follow the journal. They never take the
pipeline's lock, since they must go on answering, and say so, when analysis has stalled.
"""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from daq.tomlfile import BadKey, key_error
from services.runtime.pipeline import Pipeline
from services.runtime.plant.lines import check_lines
from services.runtime.plant.part import Part
from services.runtime.plant.present import Present
from services.runtime.plant.registers import RegisterMap
from services.runtime.plant.relay import Relay
from services.runtime.plant.server import ModbusServer

if TYPE_CHECKING:
    from services.runtime.service import Service


class Plant:
    def __init__(self, service: "Service", unstarted: Pipeline) -> None:
        """Raises InputError for a fault in the site, before anything is touched."""
        config, present = service.site.config, Present(service, unstarted)
        self.map: RegisterMap | None = None
        self._parts: list[Part] = []
        try:
            check_lines(config)
            if config.modbus_server:
                self.map = RegisterMap(config.modbus_server, present)
                self._parts.append(ModbusServer(config.modbus_server, self.map.read))
            self._parts += [Relay(name, own, present) for name, own in config.relays.items()]
        except BadKey as error:
            raise key_error(service.site.path, error.key, str(error)) from None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for part in self._parts:
                stack.enter_context(part)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def problems(self) -> list[str]:
        return [problem for part in self._parts if (problem := part.problem)]
