"""The site file stays the one truth."""

import os
import tomllib
from pathlib import Path

import pytest

from services.app import KINDS
from services.setup.desk import Desk
from services.setup.edit_devices import DeviceForm, set_device
from services.setup.edit_machines import MachineForm, set_machine
from services.setup.toml_text import rewrite
from services.setup.view import view

EXAMPLES = sorted((Path(__file__).parents[3] / "config").glob("*.toml"))
RAM = {"table": "load", "name": "ram", "was": "ram", "channel": "scale.net"}


def rate(site, rated_kn):
    site.post(
        "machine", name="press", new=False, points=[RAM | {"answers": {"rated_kn": rated_kn}}]
    )


def test_a_save_changes_only_what_was_changed_and_runs_it(site, cli):
    before = site.path.read_text()
    site.path.write_bytes(before.replace("\n", "\r\n").encode())
    site.path.chmod(0o664)
    rate(site, "2,5")
    site.save()
    wanted = before.replace('"scale.net" }', '"scale.net", rated_kn = 2.5 }')
    assert site.path.read_bytes() == wanted.replace("\n", "\r\n").encode()
    assert site.path.stat().st_mode & 0o777 == 0o664
    assert site.supervisor.service.site.config.machines["press"].load["ram"].rated_kn == 2.5
    assert "is valid" in cli.text("check", site.path)
    (entry,) = site.get("setup/history")["log"]
    assert (entry["user"], entry["changes"]) == (
        "local operator",
        [{"key": "machines.press.load.ram.rated_kn", "old": None, "new": "2.5"}],
    )


def test_limits_follow_a_renamed_point_and_go_with_a_dropped_one(site):
    oil = {"table": "temperature", "name": "oil", "channel": "scale.oil"}
    machine = {"name": "press", "new": False}
    wrong = oil | {"limits": {"warning": "80", "danger": "70"}}
    assert "must lie above" in site.refusal("machine", **machine, points=[RAM, wrong])
    limits = {"warning": "70", "danger": "80"}
    site.post("machine", **machine, points=[RAM, oil | {"limits": limits}])
    site.post(
        "machine", **machine, points=[RAM, oil | {"name": "sump", "was": "oil", "limits": limits}]
    )
    site.save()
    (rule,) = tomllib.loads(site.path.read_text())["machines"]["press"]["alarms"].values()
    assert rule == {
        "measurement": "temperature",
        "field": "mean_c",
        "point": "sump",
        "warning": 70,
        "danger": 80,
    }
    site.post("machine", **machine, points=[RAM])
    site.save()
    assert tomllib.loads(site.path.read_text())["machines"]["press"].keys() == {"startup_s", "load"}


def test_what_check_would_refuse_is_refused(site):
    before = site.path.read_bytes()
    hot = RAM | {"channel": "scale.oil"}
    assert "force is needed" in site.refusal("machine", name="m", points=[hot])
    assert "already" in site.refusal("machine", name="press", points=[RAM])
    assert "uses 'scale'" in site.refusal("remove", table="devices", name="scale")
    other = {"name": "b", "profile": "qm30vt2", "unit_id": 2}
    assert "set the two sensors alike" in site.refusal(
        "device", **other, link={"serial": site.serial, "baud": 19200}
    )
    rate(site, "3")
    (site.folder / "scale.toml").unlink()
    assert "scale.toml" in site.refusal("save")
    assert site.path.read_bytes() == before


def test_a_hand_edit_is_noticed_kept_and_logged(site):
    rate(site, "1")
    site.save()
    seen = site.get("setup/draft")["revision"]
    rate(site, "2")
    site.path.write_text(edited := site.path.read_text().replace("startup_s = 0", "startup_s = 7"))
    assert "by hand" in site.refusal("save", 409)
    assert site.path.read_text() == edited and site.get("setup/draft")["conflict"]
    site.request("setup/draft", method="DELETE")
    assert site.get("setup/draft")["not_loaded"]
    assert site.request("setup/site", {"name": "from an old form"}, revision=seen)[0] == 409
    rate(site, "2")
    site.save()
    assert "startup_s = 7" in site.path.read_text()
    by_hand = site.get("setup/history")["log"][1]
    assert by_hand["changes"] == [{"key": "machines.press.startup_s", "old": "0", "new": "7"}]


def test_a_spoilt_file_can_be_restored(site):
    first = site.path.read_text()
    rate(site, "1")
    site.save()
    site.path.write_text('[mqtt]\npassword = "s3cret"\n')
    assert site.get("setup/draft")["fault"]
    assert "restore" in site.refusal("site", 409, name="x")
    site.post("restore", kept=site.get("setup/history")["versions"][-1]["kept"])
    site.save()
    assert site.path.read_text() == first
    site.get("setup/history")
    assert "s3cret" not in repr(site.answers)


def test_a_failed_write_leaves_the_old_file_whole(site, monkeypatch):
    before, replace = site.path.read_bytes(), Path.replace

    def full(partial, target):
        if target.name == "site.toml":
            raise OSError(28, os.strerror(28))
        return replace(partial, target)

    monkeypatch.setattr(Path, "replace", full)
    rate(site, "1")
    assert "nothing was saved: No space left" in site.refusal("save")
    assert site.path.read_bytes() == before and not list(site.folder.glob(".site.toml*"))
    assert site.get("setup/draft")["touched"] and not site.desk.saved.is_set()


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_keeps_its_comments(path):
    text = path.read_text(encoding="utf-8")
    tables = tomllib.loads(text)
    tables.setdefault("links", {})["new.one"] = {"host": "gateway", "port": 502}
    tables.setdefault("web", {})["users"] = {"é": {"role": "admin", "password": {"file": "a"}}}
    for machine in tables.get("machines", {}).values():
        machine["temperature"] = machine.get("temperature", {}) | {"x y": {"channel": "a.b"}}
    fresh = rewrite(text, tables)
    assert tomllib.loads(fresh) == tables
    assert all(line[line.index("#") :] in fresh for line in text.splitlines() if "#" in line)


@pytest.mark.parametrize(
    "text",
    [
        'web.port = 1\nmqtt.url = "a"\n\n# kept\n[site]\nname = "s"\n',
        'web = { port = 1 }\nmqtt = { url = "a" }\n# kept\n[site]\nname = "s"\n',
        '[web]\nport = 1\n[mqtt]\nurl = "a"\n\n# kept\n[site]\nname = "s"\n[web.users.b]\nrole = "viewer"\n',
    ],
)
def test_any_layout_of_tables_can_be_changed(text):
    tables = tomllib.loads(text)
    del tables["mqtt"]
    tables["web"].setdefault("users", {})["a"] = {"role": "admin", "password": {"file": "f"}}
    tables["notify"] = {"n": {"url": {"file": "g"}}}
    fresh = rewrite(text, tables)
    assert tomllib.loads(fresh) == tables and "# kept\n" in fresh


@pytest.mark.parametrize("path", [p for p in EXAMPLES if p.stem != "fleet"], ids=lambda p: p.stem)
def test_keeping_each_form_of_an_example_as_shown_changes_nothing(path):
    desk = Desk(path, KINDS)
    shown = view(desk, desk.draft("eva"))
    links = desk.build(desk.draft("eva")).links
    with desk.editing("eva", shown["revision"]) as draft:
        for machine in shown["machines"]:
            del machine["other_keys"]
            points = [point | {"was": point["name"]} for point in machine.pop("points")]
            form = MachineForm(**machine, new=False, points=points)
            set_machine(KINDS, draft.tables, form)
    assert not desk.draft("eva").touched
    with desk.editing("eva", None) as draft:
        for device in shown["devices"]:
            keys = {key: device[key] for key in ("name", "link", "unit_id", "profile", "settings")}
            set_device(desk, draft, DeviceForm(**keys, new=False))
    fresh = desk.build(desk.draft("eva")).links
    assert [(one.address, [d.profile for d in one.devices]) for one in fresh] == [
        (one.address, [d.profile for d in one.devices]) for one in links
    ]
