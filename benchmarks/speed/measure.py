"""Timing and reporting for all rows."""

import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

RIGPULSE = [sys.executable, "-m", "rigpulse"]


def best_s(works, repeats):
    """The best time of each, taken in turns so that a busy moment falls on all alike."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for own, work in zip(times, works, strict=True):
            began_s = time.perf_counter()
            work()
            own.append(time.perf_counter() - began_s)
    return [min(own) for own in times]


def report(figure, target=None, met=None):
    print(f"  {figure}" + (f" (target {target}: {'met' if met else 'MISSED'})" if target else ""))


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@contextmanager
def running(command):
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(command, stdout=log, stderr=log)
        try:
            yield process
        finally:
            if process.poll() is not None:
                log.seek(0)
                sys.exit(f"it ended by itself:\n{log.read().decode()[-1000:]}")
            process.terminate()
            process.wait()


def stolen_s():
    """The processor time that a virtual machine's host has given to others, on all cores."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def watch(process, span_s):
    """Its share of one core over that time, and its highest memory in MB, with its children's."""
    family = [process, *process.children()]

    def cpu_s():
        return sum(sum(one.cpu_times()[:2]) for one in family)

    began_s, before_s, most = time.monotonic(), cpu_s(), 0
    while time.monotonic() - began_s < span_s:
        time.sleep(0.1)
        most = max(most, sum(one.memory_info().rss for one in family))
    return (cpu_s() - before_s) / (time.monotonic() - began_s), most / 1e6
