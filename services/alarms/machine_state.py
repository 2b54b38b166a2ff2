"""Whether a machine is stopped, starting or running."""

from collections.abc import Sequence
from typing import Literal

from daq.block import NS_PER_S
from daq.quality import Quality
from services.config.machines import MachineConfig
from services.results import Result, Series

MachineState = Literal["unknown", "stopped", "starting", "running"]


class StateTracker:
    """Stopped means that every vibration point says so or, with none, that the speed does.

    A machine with no way to show a stop is `unknown`, and is judged all the time.
    """

    def __init__(self, config: MachineConfig, series: Sequence[Series]) -> None:
        self._config = config
        self._witness = "vibration" if config.vibration else "speed"
        self._can_tell = bool(config.speed or config.tachometer or config.stopped_below_mm_s)
        self._stopped: dict[Series, bool | None] = {
            s: None for s in series if s.measurement == self._witness
        }
        self._started_ns: int | None = None
        self._was_stopped = False
        self.state: MachineState = "unknown"

    @property
    def judged(self) -> bool:
        return self.state in ("running", "unknown")

    def see(self, result: Result) -> None:
        if result.measurement != self._witness or not self._can_tell:
            return
        self._stopped[result.series] = self._says_stopped(result)
        known = [stopped for stopped in self._stopped.values() if stopped is not None]
        if not known:
            self.state = "unknown"
        elif all(known):
            self.state, self._was_stopped = "stopped", True
        else:
            if self._was_stopped:
                self._started_ns, self._was_stopped = result.time_ns, False
            since_ns = None if self._started_ns is None else abs(result.time_ns - self._started_ns)
            if since_ns is None or since_ns >= self._config.startup_s * NS_PER_S:
                self.state, self._started_ns = "running", None
            else:
                self.state = "starting"

    def _says_stopped(self, result: Result) -> bool | None:
        if self._witness == "vibration":
            return (
                result.quality == Quality.STOPPED if "velocity_rms_mm_s" in result.fields else None
            )
        speed_rpm = result.fields.get("mean_rpm")
        return None if speed_rpm is None else abs(float(speed_rpm)) < self._config.stopped_below_rpm
