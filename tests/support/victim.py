"""The real service, forked from a process that has imported it, so that a start costs little."""

import gc
import os
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections import Counter
from pathlib import Path

# A site this small would take an hour to fill a true batch.
BATCH, ROLL_UP_BATCH = 8, 30


class Victims:
    """One at a time. Each says when it begins and ends the work that a kill should interrupt."""

    def __init__(self):
        self._parent = subprocess.Popen(
            [sys.executable, "-m", "tests.support.victim"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=Path(__file__).parents[2],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self._pid, self._answers, self.running = None, queue.Queue(), False
        self.under_way, self.finished, self._aim = Counter(), Counter(), None
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def start(self, folder, aim=None):
        """`aim` is a kind of work and a delay: the victim is killed that long after it begins."""
        self.under_way, self.finished, self._aim = Counter(), Counter(), aim
        print(folder, file=self._parent.stdin, flush=True)
        self._answers.get(timeout=300)

    def aim(self, work, delay_s):
        self._aim = (work, delay_s)

    def stop(self, number=signal.SIGKILL):
        """Gives its exit code."""
        self._signal(number)
        return self._answers.get(timeout=120)

    def close(self):
        self._signal(signal.SIGKILL)
        self._parent.stdin.close()
        self._reader.join()
        self._parent.stdout.close()
        self._parent.wait()

    def _signal(self, number):
        if self.running:  # it is not reaped before the next start, so its pid is still its own
            os.kill(self._pid, number)

    def _read(self):
        for line in self._parent.stdout:
            word, what = line.rstrip("\n").split(" ", 1)
            if word == "started":
                self._pid, self.running = int(what), True
                self._answers.put(None)
            elif word == "ended":
                self.running = False
                self._answers.put(int(what))
            elif word == "begins":
                self.under_way[what] += 1
                if (aim := self._aim) and aim[0] == what:
                    time.sleep(aim[1])
                    self._signal(signal.SIGKILL)
            else:
                self.under_way[what] -= 1
                self.finished[what] += 1


def _announce(owner, name, work, pipe, counts=lambda *_: True):
    true = getattr(owner, name)

    def announced(*values, **keys):
        if not counts(*values):
            return true(*values, **keys)
        os.write(pipe, f"begins {work}\n".encode())
        try:
            return true(*values, **keys)
        finally:
            os.write(pipe, f"ends {work}\n".encode())

    setattr(owner, name, announced)


def _prepare(pipe):
    from services.journal import Journal, pages, retention, rollups, schema, upkeep
    from services.journal.packing import Packer
    from services.machines.vibration.snapshots import store

    retention.BATCH = retention._LEAST_BATCH = BATCH
    rollups.BATCH = ROLL_UP_BATCH
    rollups._BATCH_A_SERIES = retention._BATCH_A_SERIES = 0
    _announce(pages, "rewrite", "migration", pipe)
    _announce(schema, "migrate", "migration", pipe, lambda _, found: found == 1)
    _announce(Packer, "_pack_inherited", "packing format 1", pipe)
    _announce(Packer, "_pack_recent", "packing", pipe)
    _announce(upkeep, "roll_up", "roll-up", pipe)
    _announce(Journal, "append", "commit", pipe, lambda _, results, *rest: bool(results))
    _announce(store, "write_snapshot", "snapshot", pipe)


def _warm_up(folder):
    """Builds the site and starts nothing, which loads what the service loads late."""
    import rich.live  # noqa: F401

    import services.cli.live_table
    import services.cli.supervisor
    import services.core.config.replay  # noqa: F401
    from services.runtime.service import Service
    from services.web import app
    from tests.support.sites import load_site

    # The site serves no dashboard, yet building its routes would be much of each start.
    unserved = app.dashboard(Service(load_site(folder / "site.toml")))
    app.dashboard = lambda *_: unserved
    gc.collect()
    gc.freeze()


def _live(folder, pipe):
    from services.app import main

    os.write(pipe, f"started {os.getpid()}\n".encode())
    log = os.open(folder / "log", os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    os.dup2(log, 1), os.dup2(log, 2)
    # The machine's own clock is left alone: the service reads one that is shifted by a link's name.
    true_ns, link = time.time_ns, folder / "clock"
    time.time_ns = lambda: true_ns() + int(link.readlink().name)
    code = 0
    try:
        main(["run", str(folder / "site.toml")])
    except SystemExit as stop:
        code = stop.code or 0
    except BaseException:
        traceback.print_exc()
        code = 1
    finally:
        os._exit(code)


def _serve():
    pipe, pid = os.dup(1), None
    _prepare(pipe)
    for line in sys.stdin:
        folder = Path(line.rstrip("\n"))
        os.waitpid(pid, 0) if pid else _warm_up(folder)
        if not (pid := os.fork()):
            _live(folder, pipe)
        end = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        code = end.si_status if end.si_code == os.CLD_EXITED else -end.si_status
        os.write(pipe, f"ended {code}\n".encode())
    if pid:
        os.waitpid(pid, 0)


if __name__ == "__main__":
    _serve()
