import os
import socket
import subprocess
import sys
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from daq.links import LinkClosed
from daq.links.tcp import TcpLink
from services.machines.vibration import monitor
from services.runtime import service, spread
from services.runtime.lookahead import Lookahead
from services.runtime.pipeline import Pipeline
from services.runtime.processes import Processes
from tests.support.live import LiveSite
from tests.support.sites import cut, frames_profile, load_site, make_block, sine_m_s2, write_site
from tests.support.waiting import wait_for

RATE_HZ = 5120
MACHINES = """
captures.budget_mb = 0
snapshots.budget_mb = 0
[machines.pair]
group = "I"
rpm = 1800
vibration.a = { channel = "d0.x", bearing = { balls = 9, ball_mm = 7.94, pitch_mm = 39.04 } }
vibration.b.channel = "d1.x"
[machines.alone]
group = "I"
rpm = 1800
vibration.a.channel = "d2.x"
"""


def site_of(folder, devices, machines="", rate_hz=RATE_HZ):
    text = "".join(
        f'links.l{n} = {{ host = "127.0.0.1", port = {n + 1} }}\n'
        f'devices.d{n} = {{ link = "l{n}", profile = "p.toml" }}\n'
        for n in range(devices)
    )
    profile = frames_profile(rate_hz, x='scale = 0.01, unit = "m/s2"')
    return load_site(write_site(folder, text + machines, p=profile))


def blocks_of(site):
    """Of three devices in the order of time, cut unevenly, with a rise in level and a loss."""
    blocks = []
    for n, sizes in enumerate([(700, 31), (1500,), (64, 13_000, 900)]):
        wave = np.r_[sine_m_s2(29.7, 0.5, RATE_HZ, 8), sine_m_s2(29.7, 9, RATE_HZ, 16)]
        wave += np.random.default_rng(n).normal(0, 0.05, len(wave))
        for start_s, end_s in ((0, 5.5), (6, 24)):
            part = {"x": wave[int(start_s * RATE_HZ) : int(end_s * RATE_HZ)]}
            whole = make_block(site, f"d{n}", part, RATE_HZ, start_s, continuous=False)
            blocks += cut(whole, sizes)
    return sorted(blocks, key=lambda block: block.time_ns(block.count))


def threads(count):
    """In place of processes, where a test must see or change their work."""
    return ThreadPoolExecutor(count, "arithmetic")


def results_of(site, workers, make_pool=threads):
    found = defaultdict(list)

    def submit(results, state):
        for result in results:
            found[result.place.machine].append(result)

    ahead = Lookahead(site, Pipeline(site, submit=submit), workers, make_pool)
    for block in blocks_of(site):
        ahead.feed(block)
    ahead.close()
    return found


@pytest.fixture
def assessed(monkeypatch):
    """The thread and the parts of each assessment."""
    calls, assess = [], monitor.assess

    def noted(*arguments):
        calls.append((threading.current_thread().name, arguments[-1]))
        return assess(*arguments)

    monkeypatch.setattr(monitor, "assess", noted)
    return calls


def test_workers_change_no_result_nor_its_place_in_a_machines_order(tmp_path, assessed):
    site = site_of(tmp_path, 3, MACHINES)
    alone, windows = results_of(site, 0), len(assessed)
    assert results_of(site, 2) == alone
    assert {"alarm", "diagnosis"} <= {result.measurement for result in alone["pair"]}
    assert len(assessed) == 2 * windows  # none was done twice
    assert sum(name.startswith("arithmetic") for name, _ in assessed) > 0.6 * windows


def test_processes_give_the_same_results(tmp_path, caplog):
    site = site_of(tmp_path, 3, MACHINES)
    assert results_of(site, 1, Processes) == results_of(site, 0)
    assert "worker process" not in caplog.text


def test_work_outlives_its_process_and_keeps_its_errors(caplog):
    with Processes(1) as pool:
        with pytest.raises(ZeroDivisionError):
            pool.submit(divmod, 1, 0).result()
        assert pool.submit(os.getpid).result() == pool.workers[0].process.pid
        pool.workers[0].process.kill()
        assert pool.submit(os.getpid).result() == os.getpid()
    assert "a worker process was lost" in caplog.text


def test_processes_end_when_the_service_is_killed():
    code = (
        "import os; from services.runtime.processes import Processes; pool = Processes(1); "
        "print(pool.submit(os.getpid).result(), flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        assert worker.ppid() == parent.pid
        parent.kill()

    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(ended)


def test_a_baseline_begun_while_a_window_waits_has_that_window_examined(tmp_path, assessed):
    site = site_of(tmp_path, 3, MACHINES)
    ahead = Lookahead(site, pipeline := Pipeline(site), 1, threads)
    whole = make_block(site, "d2", {"x": sine_m_s2(30, 1, RATE_HZ, 1)}, RATE_HZ)
    ahead.feed(*cut(whole, (RATE_HZ // 2,)))
    assert ahead.busy and ahead.held_up == {"d2"}
    with pipeline.turn():
        pipeline.monitors_of("alone", monitor.WaveformMonitor)[0].learn("me", 60)
    ahead.close()
    assert [parts[0] is not None for _, parts in assessed] == [False, True]


def test_a_fault_in_a_worker_is_its_devices_alone(tmp_path, monkeypatch):
    assess = monitor.assess
    monkeypatch.setattr(
        monitor, "assess", lambda *a: 1 / 0 if a[0].samples.shape[1] > RATE_HZ else assess(*a)
    )
    site = site_of(tmp_path, 3, MACHINES)
    found = results_of(site, 2)
    assert [bool(device.health.report().errors) for device in site.devices.values()] == [1, 0, 0]
    assert sum(r.measurement == "vibration" and r.quality == "good" for r in found["alone"]) == 23


def test_a_large_site_measures_through_workers_and_gathered_reads(tmp_path, monkeypatch, assessed):
    monkeypatch.setattr(spread, "LARGE_SAMPLES_A_SECOND", 1000)
    monkeypatch.setattr(service, "usable_workers", lambda: 2)
    monkeypatch.setattr(service, "Lookahead", lambda *given: Lookahead(*given, threads))
    with LiveSite(tmp_path) as site:
        site.service.site.devices["daq"].gather_s = 0.25
        wait_for(lambda: sum(name.startswith("arithmetic") for name, _ in assessed) >= 3, 90)
        levels = [r for r in site.service.latest().values() if r.measurement == "vibration"]
    assert levels[0].fields["velocity_rms_mm_s"] == pytest.approx(0.5, rel=0.01)
    assert not any(thread.name.startswith("arithmetic") for thread in threading.enumerate())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gathers")
def test_a_tcp_link_sleeps_until_enough_has_come_and_loses_no_rest():
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        TcpLink(*server.getsockname()) as link,
        server.accept()[0] as sender,
    ):
        sender.sendall(b"12")
        threading.Timer(0.1, sender.sendall, [b"34"]).start()
        assert link.gather(4, 30) and link.read(0) == b"1234"
        sender.sendall(b"5")
        assert link.gather(4, 0.05) and link.read(5) == b"5"
        sender.sendall(b"678")
        assert link.gather(3, 30) and (link.discard(), link.discard()) == (3, 0)
        sender.close()
        with pytest.raises(LinkClosed):
            link.gather(3, 30), link.discard()


@pytest.mark.parametrize(("devices", "gather_s", "latest_s"), [(8, 0, 2), (40, 0.16, 20)])
def test_only_a_large_site_waits_for_its_streams(tmp_path, devices, gather_s, latest_s):
    site = site_of(tmp_path, devices, rate_hz=16 * 25_600)
    streams, workers = spread.streams_of(site.devices.values()), [x.worker() for x in site.links]
    spread.gather_reads(streams)
    spread.stagger(workers, spread.samples_a_second(streams))
    delays_s = np.array([worker.delay_s for worker in workers])
    assert {stream.gather_s for stream in streams} == {gather_s}
    assert 0.8 * latest_s < delays_s.max() < latest_s
    assert np.diff(np.sort(delays_s % 2)).min() > 0.5 / devices  # no two end a window together
