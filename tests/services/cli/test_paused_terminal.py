"""Nobody reads the service's output for a while."""

import os
import select
import subprocess
import sys

import pytest

from tests.support.live import LiveSite
from tests.support.waiting import wait_for

termios = pytest.importorskip("termios", reason="there are no pseudo-terminals here")


def run_on_a_terminal(folder, stack, paused):
    """The site, its process, and the terminal's two ends: the screen's and the program's."""
    live, (screen, terminal) = LiveSite(folder), os.openpty()
    stack.enter_context(live.device)
    if paused:
        termios.tcflow(terminal, termios.TCOOFF)
    command = [sys.executable, "-m", "rigpulse", "run", live.path]
    process = subprocess.Popen(command, stdout=terminal, stderr=terminal)
    for end in (screen, terminal):
        stack.callback(os.close, end)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return live, process, screen, terminal


def read_until(screen, text):
    shown = b""
    while text not in shown:
        shown += os.read(screen, 4096)


def test_alarms_are_raised_and_stored_while_the_terminal_is_paused(tmp_path, stack):
    live, _, screen, terminal = run_on_a_terminal(tmp_path, stack, paused=True)

    def events():
        try:
            found = live.get("results", measurement="alarm", point="top.vibration_level")
        except OSError:
            return []
        return [one["event"] for one in found]

    live.level_mm_s = 6
    wait_for(lambda: "raised" in events(), 90)
    live.level_mm_s = 0.5
    wait_for(lambda: "returned" in events(), 60)
    termios.tcflow(terminal, termios.TCOON)
    read_until(screen, b"alarm raised")


def test_the_service_stops_in_order_though_its_terminal_was_paused_meanwhile(tmp_path, stack):
    live, process, screen, terminal = run_on_a_terminal(tmp_path, stack, paused=False)

    def count():
        try:
            return len(live.get("results", measurement="vibration"))
        except OSError:
            return None

    read_until(screen, b"Devices:")
    termios.tcflow(terminal, termios.TCOOFF)
    wait_for(lambda: (count() or 0) >= 3, 60)
    process.terminate()
    wait_for(lambda: count() is None, 30)
    termios.tcflow(terminal, termios.TCOON)
    wait_for(lambda: _read_some(screen) or process.poll() is not None)
    assert process.returncode == 0


def _read_some(screen):
    if select.select([screen], [], [], 0.1)[0]:
        os.read(screen, 65_536)


def test_a_flood_of_lines_is_bounded_and_counted_and_the_program_can_end():
    program = """if True:
        import logging, sys
        from services.cli.logs import start_logging
        start_logging("text")
        for number in range(30_000):
            logging.warning("line %d", number)
        print("done", flush=True)
        sys.stdin.read()
    """
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", program], text=True, **pipes) as unread:
        unread.stdin.close()
        assert unread.wait(60) == 0
    with subprocess.Popen([sys.executable, "-c", program], text=True, **pipes) as process:
        assert process.stdout.readline() == "done\n"
        kept = 0
        while "were dropped" not in (line := process.stderr.readline()):
            kept += 1
        assert 10_000 <= kept < 20_000
        assert f"WARNING {30_000 - kept} log lines" in line
