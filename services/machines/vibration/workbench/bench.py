"""Find the record that an address names: live, frozen, a snapshot or a file."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from daq.errors import InputError
from services.machines.vibration.config import VibrationTables
from services.machines.vibration.snapshots.format import Snapshot, read_point, read_snapshot
from services.machines.vibration.snapshots.recorder import Recorder
from services.machines.vibration.snapshots.store import Entry
from services.machines.vibration.workbench.address import Address, time_ms
from services.machines.vibration.workbench.records import Broken, Record, snapshot_record, trace_of
from services.machines.vibration.workbench.series import Row, spread
from services.machines.vibration.workbench.uploads import OpenFile, Uploads
from services.runtime.service import Service
from services.web.dependencies import Viewer

_MOST_HELD, _MOST_HELD_BYTES = 16, 32e6
_MAKING = threading.Lock()


class Held:
    """The live records last shown, so that the one on the screen can be frozen and studied."""

    def __init__(self) -> None:
        self._shown: OrderedDict[str, Snapshot] = OrderedDict()
        self._frozen: OrderedDict[str, Snapshot] = OrderedDict()
        self._lock = threading.Lock()

    def add(self, snapshot: Snapshot) -> str:
        with self._lock:
            self._put(self._shown, name := secrets.token_hex(4), snapshot)
        return name

    def get(self, name: str) -> Snapshot | None:
        with self._lock:
            if snapshot := self._frozen.pop(name, None) or self._shown.pop(name, None):
                self._put(self._frozen, name, snapshot)
        return snapshot

    @staticmethod
    def _put(held: OrderedDict[str, Snapshot], name: str, snapshot: Snapshot) -> None:
        held[name] = snapshot
        while len(held) > _MOST_HELD or (
            len(held) > 2
            and sum(row.nbytes for one in held.values() for row in one.samples.values())
            > _MOST_HELD_BYTES
        ):
            held.popitem(last=False)


class Bench:
    """`rigpulse view` has one with no service."""

    def __init__(self, service: Service | None) -> None:
        self._service, self._held = service, Held()
        self.uploads = Uploads(service.site.data_dir if service else None)
        monitors = service.pipeline.monitors if service else []
        self.recorders = [monitor for monitor in monitors if isinstance(monitor, Recorder)]

    @property
    def service(self) -> Service:
        if self._service is None:
            raise HTTPException(404, "no site is running here; open a file")
        return self._service

    def recorders_of(self, machine: str | None) -> list[Recorder]:
        if found := [recorder for recorder in self.recorders if recorder.machine == machine]:
            return found
        raise HTTPException(404, f"'{machine or ''}' is no machine with a vibration waveform")

    def recorder(self, address: Address) -> tuple[Recorder, str]:
        """With the point's name, which is the machine's first if none was given."""
        for recorder in self.recorders_of(address.machine):
            if address.point is None or address.point in recorder.points:
                return recorder, address.point or recorder.points[0]
        raise HTTPException(404, f"'{address.point}' is no point with a vibration waveform")

    def file(self, file_id: str) -> OpenFile:
        if file := self.uploads.get(file_id):
            return file
        raise HTTPException(404, "that file is no longer open; drop it on the page again")

    def channel(self, address: Address) -> tuple[OpenFile, str]:
        file = self.file(address.file or "")
        if not file.names:
            raise InputError(f"{file.path.name} has not been read yet; open it first")
        if address.point not in (None, *file.names):
            raise HTTPException(404, f"{file.path.name} has no channel '{address.point}'")
        return file, address.point or file.names[0]

    def record(self, address: Address) -> tuple[Record, str]:
        if address.file:
            file, name = self.channel(address)
            return file.record(name), name
        recorder, name = self.recorder(address)
        snapshot, about = self.snapshot(recorder, name, address)
        if name not in snapshot.samples:
            raise HTTPException(404, "this point has no usable waveform now")
        return self.record_of(snapshot, **about), name

    def snapshot(
        self, recorder: Recorder, point: str, address: Address
    ) -> tuple[Snapshot, dict[str, Any]]:
        """And what the page must know of it besides its header."""
        if address.time:
            return read_snapshot(self.entry(recorder, point, address.time).path), {}
        if address.held:
            held = self._held.get(address.held)
            if held is None or held.header.machine != recorder.machine:
                raise HTTPException(404, "the frozen data is no longer held; go back to live data")
            if held.header.device == recorder.device:
                return held, {"reason": "frozen", "held": address.held}
        with self.service.pipeline.turn():
            snapshot = recorder.take()
        if snapshot is None:
            raise HTTPException(404, "this point has no usable waveform now")
        stale = recorder.silent_s > self.service.site.devices[recorder.device].health.silent_after_s
        return snapshot, {"reason": "live", "held": self._held.add(snapshot), "stale": stale}

    def entry(self, recorder: Recorder, point: str, time: str, rpm: float | None = None) -> Entry:
        if time == "baseline":
            if entry := self.baseline(recorder, point, rpm):
                return entry
            remedy = "learn a baseline first"
            if not recorder.diagnosers:
                remedy = f"give the machine a speed, such as its rpm, and {remedy}"
            raise HTTPException(404, f"there is no baseline snapshot; {remedy}")
        if entry := recorder.store.nearest(recorder.machine, point, time_ms(time)):
            return entry
        raise HTTPException(
            404, "this point has no snapshot yet; it gets one once it runs steadily"
        )

    def baseline(self, recorder: Recorder, point: str, rpm: float | None) -> Entry | None:
        """Of the baselines that are in force, the one nearest in speed, or else the newest."""
        with self.service.pipeline.turn():
            learnt = recorder.learnt_baselines()
        stored = recorder.store.baselines(recorder.machine, point)
        entries = [entry for entry in stored if entry.header.baseline in learnt]
        entries.sort(key=lambda entry: -entry.header.time_ms)
        return min(
            entries, key=lambda e: abs((e.header.speed_rpm or 0) - rpm) if rpm else 0, default=None
        )

    def compared(self, address: Address, name: str, rpm: float | None) -> tuple[Record, str]:
        """The record to draw behind the one that is shown."""
        assert address.compare
        if not address.file:
            recorder, _ = self.recorder(address)
            entry = self.entry(recorder, name, address.compare, rpm)
            return self.record_of(read_snapshot(entry.path)), name
        names, other = self.file(address.file).names, self.file(address.compare).names
        if name not in other and len(names) == len(other):
            name = other[names.index(name)]
        return self.record(Address(file=address.compare, point=name))

    def history(self, address: Address) -> Iterator[Row]:
        """The point's snapshots between two dates, evenly thinned, and read one by one."""
        recorder, name = self.recorder(address)
        start_ms, end_ms = address.period_ms
        entries = recorder.store.entries(recorder.machine, name)
        entries = [entry for entry in entries if start_ms <= entry.header.time_ms <= end_ms]
        # A recording, such as that of a run-up, has no one spectrum and no one speed.
        entries = [entry for entry in entries if entry.header.reason != "recording"]
        whole = address.model_copy(update={"from_s": None, "to_s": None})
        for entry in spread(entries):
            try:
                record = self.record_of(read_point(entry.path, entry.header, name))
            except InputError:
                continue
            with suppress(Broken):
                yield trace_of(record, name, whole), record.about

    def record_of(self, snapshot: Snapshot, **about: Any) -> Record:
        config = self.service.site.machine(snapshot.header.machine, VibrationTables)
        parts = {name: config.parts(point) for name, point in config.vibration.items()}
        return snapshot_record(snapshot, parts, **about)


def _bench(request: Request, _: Viewer) -> Bench:
    state = request.app.state
    with _MAKING:
        if not hasattr(state, "bench"):
            state.bench = Bench(state.service)
    bench: Bench = state.bench
    return bench


# Asking for the bench asks for a viewer, so no route can forget to.
AtBench = Annotated[Bench, Depends(_bench)]
