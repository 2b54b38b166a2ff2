"""One device, `d`, with a profile that a test writes out."""

import tomllib

from daq.profiles.loader import ProfileFile
from tests.support.sites import link_table, write_site

DEVICE = 'devices.d = { link = "l", profile = "p.toml" }\n'


def build_profile(text):
    return ProfileFile("test", {}, tomllib.loads(text)).build()


def device_site(folder, port, profile, keys=""):
    """`profile` is a shipped one's name, or the text of one. `keys` go on under [devices.d]."""
    name = "p.toml" if "\n" in profile else profile
    device = f'[devices.d]\nlink = "l"\nprofile = "{name}"\n{keys}'
    return write_site(folder, link_table("l", port) + device, p=profile)
