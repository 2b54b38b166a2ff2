"""Our simulators against mbpoll, and our driver against libmodbus."""

import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from daq.simulate import devices
from daq.simulate.modbus_slave import ModbusSlave, Unit
from daq.simulate.ports import PtyPort, Running, TcpPort
from tests.support.servers import free_port, missing, program
from tests.support.sites import acquiring, link_table, write_site
from tests.support.waiting import wait_for

PROFILE = """
protocol = "modbus"
modbus = { addressing = "wire", unit_id = 7, max_gap = 8 }
commands.zero = { function = 16, address = 2, values = [0, 77] }
commands.tare = { function = 5, address = 9, values = [0] }
[channels]
wide = { address = 2, type = "s32", order = "ABCD" }
signed = { address = 5, table = "input", type = "s16" }
off = { address = 1, table = "coil" }
on = { address = 9, table = "coil" }
contact = { address = 3, table = "discrete" }
"""


@pytest.mark.parametrize("rtu", [True, False])
def test_mbpoll_reads_the_simulated_devices(tmp_path, stack, rtu):
    units = {
        1: Unit({3: lambda: devices.dyn200_registers(-321.5, 1450)}),
        2: Unit({3: lambda: devices.laumas_registers(9806.65)}),
        3: Unit({3: lambda: devices.qm30vt2_registers(2.54, 1.0, 30)}),
    }
    port = PtyPort(tmp_path / "port") if rtu else TcpPort()
    stack.enter_context(Running(port, ModbusSlave(units, rtu)))
    target = (
        ["-m", "rtu", "-P", "none", tmp_path / "port"]
        if rtu
        else ["-p", str(port.number), "127.0.0.1"]
    )

    def poll(flags):
        command = [program("mbpoll"), "-1", "-0", "-o", "10", *flags.split(), *target]
        out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return [int(value) for value in re.findall(r"^\[\d+\]:\s+(-?\d+)", out, re.MULTILINE)]

    assert poll("-a 1 -r 0 -c 2 -t 4:int -B") == [-3215, 1450]
    assert poll("-a 2 -r 7 -c 1 -t 4:int -B") == [1000]
    assert poll("-a 3 -r 5200 -c 4") == [1000, 2540, 8600, 3000]


@pytest.fixture
def libmodbus_slave(tmp_path, stack):
    if not Path("/usr/include/modbus/modbus.h").exists():
        missing("libmodbus-dev")
    source, binary = Path(__file__).parent / "data" / "libmodbus_slave.c", tmp_path / "slave"
    subprocess.run([program("cc"), source, "-o", binary, "-lmodbus"], check=True)

    def start(rtu):
        if rtu:
            port = PtyPort(tmp_path / "port")
            stack.callback(port.close)
            process = subprocess.Popen([binary, "rtu"], stdin=port.fileno())
        else:
            port = SimpleNamespace(address={"host": "127.0.0.1", "port": free_port()})
            process = subprocess.Popen([binary, "tcp", str(port.address["port"])])
        stack.callback(process.wait)
        stack.callback(process.kill)
        text = link_table("l", port, timeout_s=5) + '[devices.d]\nlink = "l"\nprofile = "p.toml"'
        return write_site(tmp_path, text, p=PROFILE)

    return start


@pytest.mark.parametrize("rtu", [True, False])
def test_the_driver_reads_a_libmodbus_slave(libmodbus_slave, rtu):
    with acquiring(libmodbus_slave(rtu)) as heard:
        assert wait_for(lambda: heard.blocks)[0].samples[:, 0].tolist() == [-123456, -20, 0, 1, 1]


def test_a_libmodbus_slave_takes_our_writes(libmodbus_slave, cli):
    path = libmodbus_slave(rtu=True)
    assert cli.json("zero", path, "d")["confirmed"]
    assert cli.json("tare", path, "d")["confirmed"]
    readings = cli.json("check", path, "--live")["devices"][0]["readings"]
    assert [reading["value"] for reading in readings] == [77, -20, 0, 0, 1]
