"""A spare that was left behind must not undo the baselines and jobs in the true journal."""

import shutil
from contextlib import closing

import pytest

from services.journal import Journal, spare
from services.runtime.storage import Storage
from tests.support.outputs import load
from tests.support.sites import load_site, write_site

SITE = """
    links.bus.serial = "/dev/none"
    devices.sensor = { link = "bus", profile = "qm30vt2" }
"""
JOB = {'["job"]': "1"}


@pytest.fixture
def site(tmp_path):
    site = load_site(write_site(tmp_path, SITE))
    with Journal(site.data_dir) as journal:
        journal.append([load(1)], JOB)
    yield site
    shutil.rmtree(spare.spare_dir(site.data_dir), ignore_errors=True)


@pytest.mark.parametrize("has_tables", [False, True])
def test_a_spare_that_never_got_the_state_is_not_merged(site, has_tables):
    """As after a kill just then, or when the temporary folder lies on the same full disk."""
    with spare.open_spare(site.data_dir) as unfinished:
        pass
    if not has_tables:
        unfinished.path.write_bytes(b"")
    with closing(Storage(site, [])) as storage:
        assert storage.state == JOB


def test_a_spare_that_could_not_be_removed_is_merged_only_once(site):
    with spare.open_spare(site.data_dir) as stand_in, Journal(site.data_dir) as journal:
        stand_in.append([load(2)], JOB)
        spare.merge(stand_in, journal)
        journal.append([], later := {'["job"]': "2"})
    with closing(Storage(site, [])) as storage:
        assert (storage.state, storage.journal.last_seq) == (later, 2)
