"""Poll the Modbus devices of one link, each at its own rate."""

import heapq
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from daq.device import LiveDevice
from daq.drivers.modbus_burst import Task, capture_for_ever
from daq.drivers.modbus_polls import Poll, publish
from daq.drivers.modbus_probation import Probation
from daq.drivers.modbus_unit import ModbusUnit
from daq.errors import DeviceError
from daq.links import Link
from daq.protocols.modbus import Framing, ModbusMaster, ModbusRefusal
from daq.protocols.modbus_strays import Stray
from daq.protocols.registers import RegisterMap

MOST_BACKOFF_S = 10.0
_MOST_TRIES = 3
# On TCP and UDP, polls that follow each other this closely are decoded together.
_GATHER_S = 0.025
# Fewer routine polls than this are not worth a round.
_LEAST_ROUND = 4


class _Disturbed(DeviceError):
    """An unexplained frame appeared during a poll. It has been counted already."""


@dataclass(slots=True)
class _Schedule:
    poll_s: float
    due_s: float
    failures: float = 0.0

    def next_s(self, now_s: float) -> float:
        # Polls that were missed are skipped, not made up in a rush.
        self.due_s += self.poll_s * max(1, math.ceil((now_s - self.due_s) / self.poll_s - 0.5))
        if self.failures >= 2:
            backoff_s = min(MOST_BACKOFF_S, 2 ** min(self.failures - 2, 8))
            self.due_s = max(self.due_s, now_s + backoff_s)
        return self.due_s


class _Job(NamedTuple):
    """Polls have a schedule, and captures keep their own."""

    unit: ModbusUnit
    task: Task
    schedule: _Schedule | None = None


class ModbusBus:
    """One request is in flight at a time, and the task that has waited longest goes next."""

    def __init__(
        self,
        devices: Sequence[LiveDevice],
        framing: Framing,
        timeout_s: float,
        pause_s: float = 0.0,
    ) -> None:
        # Units outlive a connection: a gateway may deliver an old reply on a new one.
        self.units: list[ModbusUnit] = []
        maps: dict[int, RegisterMap] = {}
        for device in devices:
            self.units.append(unit := ModbusUnit(device, maps.get(id(device.profile))))
            maps[id(device.profile)] = unit.map
        self._by_id = {unit.unit_id: unit for unit in self.units}
        self._framing: Framing = framing
        self._timeout_s = timeout_s
        self._pause_s = pause_s
        self._asked = self.units[0]
        self._probation = Probation()
        self._fetched: list[Poll] = []
        self._round_size = _LEAST_ROUND

    def master(self, link: Link) -> ModbusMaster:
        return ModbusMaster(link, self._framing, self._timeout_s, self._note_stray, self._pause_s)

    def __call__(self, link: Link) -> None:
        # Polls that fall due together go back to back, with no sleep between them.
        master, began_s = self.master(link), time.monotonic()
        self._probation = Probation()
        jobs: list[_Job] = []
        for unit in self.units:
            if unit.map.reads:
                schedule = _Schedule(unit.device.poll_s, began_s)
                jobs.append(_Job(unit, self._poll_for_ever(unit, master, schedule), schedule))
            if unit.profile.capture:
                jobs.append(_Job(unit, capture_for_ever(unit, master, unit.profile.capture)))
        try:
            self._serve(link, master, jobs)
        finally:
            self._publish_fetched()

    def _serve(self, link: Link, master: ModbusMaster, jobs: list[_Job]) -> None:
        due, now_s = [(0.0, index) for index in range(len(jobs))], time.monotonic()
        while True:
            due_s, index = due[0]
            unit, task, _ = jobs[index]
            if not master.numbered:
                self._probation.wait(master, due_s)
            elif due_s > now_s:
                self._publish_fetched()
                link.pause(due_s - time.monotonic())
            elif self._fetched and (unit.in_doubt or now_s - self._fetched[0].ended_s > _GATHER_S):
                self._publish_fetched()
            if (
                len(jobs) >= _LEAST_ROUND
                and master.can_run_round
                and self._run_round(master, jobs, due)
            ):
                now_s = time.monotonic()
                continue
            self._asked = unit
            next_s, now_s = next(task), time.monotonic()
            heapq.heapreplace(due, (max(next_s, now_s), index))

    def _run_round(
        self, master: ModbusMaster, jobs: list[_Job], due: list[tuple[float, int]]
    ) -> bool:
        """Make the routine polls that are due next in one go. False if none was made."""
        now_s, taken = time.monotonic(), list[tuple[tuple[float, int], ModbusUnit, _Schedule]]()
        while due and due[0][0] <= now_s and len(taken) < self._round_size:
            unit, _, schedule = jobs[due[0][1]]
            if not (schedule and unit.is_routine):
                break
            taken.append((heapq.heappop(due), unit, schedule))
        made = []
        if len(taken) >= _LEAST_ROUND:
            made = master.run_round([(one.unit_id, one.map.reads) for _, one, _ in taken])
            # On a slow gateway, most of a long round would be prepared in vain.
            if len(made) < len(taken) or len(made) == self._round_size:
                self._round_size = max(_LEAST_ROUND, 2 * len(made))
        now_s, gap_s = time.monotonic(), master.gap_s
        for ((_, index), unit, schedule), (replies, time_ns) in zip(taken, made, strict=False):
            unit.note_routine_poll(gap_s)
            gap_s = schedule.failures = 0.0
            self._fetched.append(Poll(unit, replies, {}, time_ns, now_s))
            heapq.heappush(due, (max(schedule.next_s(now_s), now_s), index))
        for entry, _, _ in taken[len(made) :]:
            heapq.heappush(due, entry)
        return bool(made)

    def _publish_fetched(self) -> None:
        polls, self._fetched = self._fetched, []
        publish(polls)

    def _note_stray(self, stray: Stray) -> None:
        sender = None if stray.unit_id is None else self._by_id.get(stray.unit_id)
        (sender or self._asked).device.health.fail(stray.cause, stray.detail)
        self._probation.note_stray(stray)
        if sender and stray.repeated:
            sender.repeated = True
        elif sender and not stray.explained:
            sender.strays += 1
            sender.expect_late_reply()

    def _poll_for_ever(self, unit: ModbusUnit, master: ModbusMaster, schedule: _Schedule) -> Task:
        device = unit.device
        while True:
            try:
                poll = _poll(unit, master)
                if master.numbered:
                    self._fetched.append(poll)
                else:
                    poll.last_frame = master.strays.last_taken.get(unit.unit_id, b"")
                    self._probation.polls.append(poll)
                schedule.failures = 0
            except _Disturbed as error:
                device.health.fail(error.cause, str(error), count=0)
            except DeviceError as error:
                device.health.fail(error.cause, str(error))
                # Only silence backs off: a noisy line's next poll may well get through.
                schedule.failures += 1 if error.cause == "timeout" else 0.25
            yield schedule.next_s(time.monotonic())


def _poll(unit: ModbusUnit, master: ModbusMaster) -> Poll:
    """A poll starts again if a stray frame disturbed it, or if the device needs a longer pause."""
    tries = 0
    while True:
        tries, doubts = tries + 1, master.strays.doubts
        unit.begin_poll()
        poll = Poll(unit, [], {})
        try:
            _fetch(poll, master)
        except DeviceError as error:
            if not (poll.replies and (error.cause == "timeout" or unit.slowed)):
                raise
            unanswered = _partly_answered(unit, master, len(poll.replies), error)
            if not unit.slowed or tries == _MOST_TRIES:
                raise unanswered from None
            unit.device.health.fail(unanswered.cause, str(unanswered))
            continue
        if not poll.time_ns:
            raise poll.refusals[0]
        if master.strays.doubts == doubts:
            return poll
        if tries > 1:
            raise _Disturbed("wrong_reply", f"the poll was dropped: {master.strays.last_doubt}")


def _fetch(poll: Poll, master: ModbusMaster) -> None:
    unit = poll.unit
    for read in unit.map.reads:
        try:
            poll.replies.append(unit.read_bytes(master, read))
            poll.time_ns = poll.time_ns or time.time_ns()
        except ModbusRefusal as refusal:
            if refusal.code > 3:
                raise
            poll.refusals[len(poll.replies)] = refusal
            poll.replies.append(b"")
    poll.ended_s = master.heard_s


def _partly_answered(
    unit: ModbusUnit, master: ModbusMaster, answered: int, error: DeviceError
) -> DeviceError:
    read = unit.map.reads[answered]
    remedy = "check that address, raise timeout_s, or set pause_s if the device needs a rest"
    if unit.slowed:
        remedy = f"trying a pause of {1e3 * unit.pause_s:.0f} ms, which pause_s can make the rule"
    return DeviceError(
        error.cause,
        f"unit {unit.unit_id} answers, but gave no data for {read.table} address {read.address}, "
        f"asked {1e3 * master.gap_s:.0f} ms after its last reply; {remedy}",
    )
