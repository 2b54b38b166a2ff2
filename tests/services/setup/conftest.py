import pytest

from tests.support.setup_site import SetupSite


@pytest.fixture
def site(tmp_path, stack):
    return stack.enter_context(SetupSite(tmp_path))
