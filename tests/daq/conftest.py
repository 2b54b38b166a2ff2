import pytest

from daq.simulate.ports import Running
from tests.support.devices import device_site
from tests.support.sites import acquiring


@pytest.fixture
def listen(tmp_path, stack):
    """Run `step` as a device on `port`, and give what the production driver hears of it."""

    def start(port, step, profile, keys=""):
        stack.enter_context(Running(port, step))
        return stack.enter_context(acquiring(device_site(tmp_path, port, profile, keys)))

    return start
