"""The monitor that holds a machine's balancing jobs."""

from typing import Any

from analysis.balancing.grades import USUAL_GRADES_MM_S
from analysis.balancing.vectors import polar
from daq.block import NS_PER_S, Block
from daq.errors import InputError, suggest
from daq.quality import Quality
from services.alarms.lifecycle import NotNow
from services.core.config.loader import Site
from services.core.config.names import ChannelRef
from services.core.monitors.base import Monitor
from services.core.monitors.rules import Rule
from services.core.monitors.state import StateStore
from services.core.results.documents import plain
from services.core.results.model import Place, Result, Series
from services.core.results.timestamps import rfc3339
from services.machines.balancing import actions
from services.machines.balancing.amendments import amended, require_planes
from services.machines.balancing.config import BalancingTables
from services.machines.balancing.guide import describe
from services.machines.balancing.job import FORMAT, Job, Remark, RotorType, Run, Weight
from services.machines.balancing.measurements import BALANCING
from services.machines.balancing.meter import WINDOWS, Meter
from services.machines.balancing.queries import final_verdict, light_trial, open_queries
from services.machines.balancing.quiet import Quiet
from services.machines.balancing.setup import AMENDABLE, INPUTS, OF_ONE_ROTOR, read_setup
from services.machines.balancing.solution import Solution
from services.machines.vibration.measurements import VIBRATION

# Samples that are older than this come from a replayed recording.
_LONGEST_QUEUE_S = 120
_LISTED_JOBS = 20
_LISTED_KEYS = ("id", "state", "started", "finished", "by", "setup", "passed", "queried")


def balancing_monitors(site: Site, machine: str, store: StateStore) -> list[Monitor]:
    sensors = site.machine(machine, BalancingTables).balancing_sensors()
    sensors = [ref for ref in sensors if site.channel(ref).waveform]
    return [BalancingStand(site, machine, sensors, store)] if sensors else []


class BalancingStand(Monitor):
    """One job is open at a time. It measures only then."""

    def __init__(
        self, site: Site, machine: str, sensors: list[ChannelRef], store: StateStore
    ) -> None:
        config, channels = (
            site.machine(machine, BalancingTables),
            [site.channel(ref) for ref in sensors],
        )
        assert config.tachometer
        self._place, self._store = Place(site.name, machine, "plane-1"), store
        self.devices, self.rules = frozenset({config.tachometer.device}), []
        self.series = [Series(self._place, BALANCING.name)]
        self._sensors, self._hard = (
            [ref.channel for ref in sensors],
            channels[0].quantity == "force",
        )
        zero_deg = config.balancing.sensor_angle_deg if config.balancing else 0.0
        self._meter = Meter(
            channels, config.tachometer.channel, config.tachometer_edge, zero_deg or 0.0
        )
        self._calibrated = all(channel.calibrated for channel in channels)
        self._zone_limits_mm_s = [config.zone_limits_mm_s(ref) for ref in sensors]
        self.follows = frozenset(
            Series(self._place._replace(point=name), VIBRATION.name) for name in config.vibration
        )
        self._quiet = Quiet()
        self._ids = [key[0] for key in store.keys("job", machine)]
        newest = self.find(max(self._ids)) if self._ids else None
        self._job = newest if newest and newest.state == "open" else None
        self._described: dict[str, Any] | None = None
        # The weights of the run that is being taken. A restart ends the wait.
        self._taking: list[Weight] | None = None
        self._asked_ns = 0

    def feed(self, block: Block) -> list[Result]:
        # On a busy computer, samples from before the weights were changed may still be queued.
        queued = 0 < self._asked_ns - block.start_ns < _LONGEST_QUEUE_S * NS_PER_S
        if self._job and not queued:
            self._meter.feed(block)
            step, speeds_rpm = self._job.step, self._job.setup.speeds_rpm
            if self._taking is not None and (run := self._meter.steady_run()):
                if speeds_rpm and abs(run.speed_rpm / speeds_rpm[step.speed - 1] - 1) > 0.05:
                    self._meter.hindrance = (
                        f"the speed is not near {speeds_rpm[step.speed - 1]:g} rpm"
                    )
                    return []
                self.record(run)
        return []

    def record(self, run: Run) -> None:
        """Keep the run that a `take` waits for."""
        job = self._job
        assert job and self._taking is not None
        if job.step.kind == "initial":
            job.first_levels = self._quiet.highest(job.first_levels if job.step.speed > 1 else {})
        job.runs[job.step.id] = run.model_copy(update={"weights": self._taking})
        self._taking, job.unchecked = None, []
        self._save(job)

    def see(self, result: Result) -> list[Result]:
        self._quiet.see(result)
        return []

    def excused_level(self, rule: Rule, result: Result) -> int:
        if not (job := self._job):
            return 0
        return self._quiet.excused_level(rule, result, job.first_levels if job.runs else None)

    def find(self, job_id: str) -> Job | None:
        stored = self._store.get("job", self._place.machine, job_id)
        job = Job(**stored) if stored else None
        if job and job.format == 1 and job.sensors == self._sensors:
            job.zone_limits_mm_s = self._zone_limits_mm_s
        return job

    def jobs(self, search: str = "", limit: int = _LISTED_JOBS) -> list[dict[str, Any]]:
        """Newest first. `search` is looked for in the number, date, operator and paperwork."""
        found: list[dict[str, Any]] = []
        for key in sorted(self._ids, reverse=True):
            job = self._store.get("job", self._place.machine, key)
            texts = [job["id"], job["started"], job["by"]]
            texts += [job["setup"].get(name) or "" for name in ("rotor", *OF_ONE_ROTOR)]
            if search.casefold() in "\n".join(texts).casefold():
                found.append({name: job.get(name) for name in _LISTED_KEYS})
            if len(found) == limit:
                break
        return found

    def view(self) -> dict[str, Any]:
        meter = self._meter
        if self._job and not self._described:
            self._described = describe(self._job)
        now = meter.readings[-1] if self._job and meter.readings else None
        return {
            "machine": self._place.machine,
            "hard": self._hard,
            "calibrated": self._calibrated,
            "sensors": self._sensors,
            "inputs": plain(INPUTS),
            "amendable": AMENDABLE,
            "usual_grades_mm_s": USUAL_GRADES_MM_S,
            "rotor_types": {name: own["setup"] for name, own in self._rotor_types().items()},
            "job": self._described,
            "live": now
            and plain({"speed_rpm": now.speed_rpm, "readings": [polar(v) for v in now.vectors]}),
            "taking": None
            if self._taking is None
            else {"windows": len(meter.readings), "of": WINDOWS},
            "hindrance": meter.hindrance or None,
            "jobs": self.jobs(),
        }

    def act(self, action: actions.Action, by: str, now_ns: int) -> list[Result]:
        """Raises NotNow or InputError, and then changes nothing."""
        job, results = self._job, []
        if isinstance(action, actions.Start):
            job = self._start(action, by, now_ns)
        elif job is None:
            raise NotNow("no job is open; start one")
        elif isinstance(action, actions.Take):
            self._take(job, action)
            self._asked_ns = now_ns
            return []
        elif isinstance(action, actions.Redo):
            step = next((s for s in job.steps() if s.id == action.step and s.id in job.runs), None)
            if step is None:
                raise NotNow(f"no run '{action.step}' has been taken")
            if step.kind != "check" and job.material_removed:
                raise NotNow(
                    "material has been removed since, so the rotor cannot be put back as it was; "
                    "go on trimming, or abandon the job and start another"
                )
            job.drop(step)
        elif isinstance(action, actions.Amend):
            job = amended(job, action, by, rfc3339(now_ns))
        elif isinstance(action, actions.Confirm):
            text = self._confirmation(job, action.query)
            job.confirmations.append(Remark(time=rfc3339(now_ns), by=by, text=text))
        elif isinstance(action, actions.SaveType):
            self._save_type(job, action.name)
            return []
        elif action.action == "finish":
            results = self._finish(job, now_ns)
        elif action.action == "abandon":
            job.state, job.finished = "abandoned", rfc3339(now_ns)
        self._taking = None
        self._save(job)
        return results

    def _rotor_types(self) -> dict[str, Any]:
        stored = self._store.under("rotor_type", self._place.machine)
        return {name: own for (name,), own in stored.items()}

    def _start(self, action: actions.Start, by: str, now_ns: int) -> Job:
        if self._job:
            raise NotNow(
                f"the job on '{self._job.setup.rotor}' is open; finish or abandon it first"
            )
        given, known = action.setup, None
        if action.rotor_type:
            types = self._rotor_types()
            if action.rotor_type not in types:
                raise InputError(
                    f"no rotor type '{action.rotor_type}'; {suggest(action.rotor_type, types)}"
                )
            known = RotorType(**types[action.rotor_type])
            if known.sensors != self._sensors:
                raise InputError(
                    "this rotor type was measured with other sensors; make trial runs again"
                )
            given = known.setup.model_dump() | {name: given.get(name) for name in OF_ONE_ROTOR}
        setup = read_setup(given, len(self._sensors), self._hard, self._calibrated)
        self._ids.append(f"{int(max(self._ids, default=0)) + 1:06d}")
        self._meter.restart()
        return Job(
            id=self._ids[-1], machine=self._place.machine, by=by, started=rfc3339(now_ns),
            hard=self._hard, sensors=self._sensors, setup=setup, rotor_type=known,
            calibrated=self._calibrated, zone_limits_mm_s=self._zone_limits_mm_s,
        )  # fmt: skip

    def _take(self, job: Job, action: actions.Take) -> None:
        step, weights = job.step, action.weights
        if action.step != step.id:
            raise NotNow(f"the job has moved on to '{job.title(step)}'")
        if job.sensors != self._sensors:
            raise NotNow("the stand's sensors have changed since this job began; abandon it")
        if step.kind == "check":
            self._solved(job)
        if step.speed > 1 or step.kind in ("initial", "indexed"):
            weights = []
        elif step.kind == "trial" and [(w.plane, w.mass_g != 0) for w in weights] != [
            (step.number, True)
        ]:
            raise InputError(
                f"give the one trial weight that is in plane {step.number}, with a mass above 0"
            )
        require_planes(job, weights)
        self._taking = [weight for weight in weights if weight.mass_g]
        self._meter.restart()

    def _confirmation(self, job: Job, query_id: str) -> str:
        queries = describe(job, explain=False)["queries"]
        query = next((one for one in queries if one["id"] == query_id), None)
        if query is None:
            raise NotNow("that query is no longer open")
        if not query["confirmation"]:
            raise NotNow(f"that query cannot be closed by confirming it. {query['remedy']}")
        return str(query["confirmation"])

    def _save_type(self, job: Job, name: str) -> None:
        solution = self._solved(job)
        if queries := open_queries(job, solution):
            raise NotNow(f"no type is saved while a query is open. {queries[0].message}")
        stored = solution.as_rotor_type(light_trial(job)).model_dump()
        self._store.put(stored, "rotor_type", self._place.machine, name)

    def _solved(self, job: Job) -> Solution:
        if job.step.kind != "check":
            raise NotNow(f"take the {job.title(job.step).lower()} first")
        try:
            return Solution(job)
        except ValueError as error:
            raise NotNow(str(error)) from None

    def _finish(self, job: Job, now_ns: int) -> list[Result]:
        solution, setup = self._solved(job), job.setup
        if not job.may_finish:
            raise NotNow("take a check run first, so that the certificate rests on a measurement")
        queries = open_queries(job, solution)
        verdict = final_verdict(solution, queries)
        job.state, job.finished = "finished", rfc3339(now_ns)
        job.passed, job.queried = verdict.passed, bool(queries)
        return [
            BALANCING.result(
                now_ns,
                self._place._replace(point=f"plane-{number}"),
                Quality.QUERIED if queries else Quality.GOOD,
                job=job.id,
                rotor=setup.rotor,
                serial=setup.serial,
                by=job.by,
                passed=verdict.passed,
                grade_mm_s=setup.grade_mm_s,
                achieved_mm_s=verdict.achieved_mm_s,
                initial_g_mm=plane.initial_g_mm[0],
                residual_g_mm=plane.residual_g_mm[0],
                residual_deg=plane.residual_g_mm[1],
                uncertainty_g_mm=plane.uncertainty_g_mm,
                permitted_g_mm=plane.permitted_g_mm,
                angles=setup.angles,
                zone=verdict.zone,
            )
            for number, plane in enumerate(verdict.planes, 1)
        ]

    def _save(self, job: Job) -> None:
        job.format = FORMAT
        self._quiet.renew()
        self._store.put(job.model_dump(), "job", job.machine, job.id)
        self._job = job if job.state == "open" else None
        self._described = None
