"""Who may set up, and what the page may not do."""

import logging
import re

import pytest

from services.core.config.passwords import weakness
from tests.support.setup_site import SetupSite, login, webhook

GOOD = "kettle-marble-94-onion"


def users(**roles):
    return "\n".join(
        f'users.{name} = {{ role = "{role}", password.env = "WORD" }}'
        for name, role in roles.items()
    )


def test_only_an_admin_reaches_any_setup_route_and_may_also_operate(tmp_path, stack, monkeypatch):
    monkeypatch.setenv("WORD", "w")
    site = stack.enter_context(SetupSite(tmp_path, users(a="admin", o="operator", v="viewer")))
    paths = site.get("/api/openapi.json")["paths"]
    routes = [
        (path, method.upper()) for path in paths if "/setup/" in path for method in paths[path]
    ]
    assert len(routes) > 20
    for path, method in routes:
        body = {} if method == "POST" else None
        statuses = [
            site.request(path, body, who, method)[0]
            for who in ({}, login("v", "w"), login("o", "w"))
        ]
        assert statuses == [401, 403, 403], path
    site.login = login("a", "w")
    assert site.get("setup/draft")["name"] == "shop"
    assert (
        site.request("load-spectrum/reset", {}, machine="press", measurement="load", point="ram")[0]
        == 204
    )


def test_a_save_signs_out_only_those_whose_login_changed(tmp_path, stack, monkeypatch):
    monkeypatch.setenv("WORD", "w")
    site = stack.enter_context(SetupSite(tmp_path, users(a="admin", b="admin", c="operator")))
    cookies = {}
    for name in "abc":
        site.request("session", {"name": name, "password": "w"})
        cookies[name] = {"Cookie": site.headers["set-cookie"].partition(";")[0]}
    site.login = cookies["a"]
    site.post("user", name="b", new=False, role="viewer")
    site.post("user", name="c", new=False, role="operator", password="new")
    site.save()
    assert [site.request("session", headers=cookies[name])[0] for name in "abc"] == [200, 401, 401]
    site.post("user", name="a", new=False, role="operator")
    assert "add an admin" in site.refusal("save")


def test_secrets_are_write_only(site, stack, caplog):
    caplog.set_level(logging.DEBUG, "services")
    host, _ = stack.enter_context(webhook())
    for turn in "12":
        site.post(
            "server",
            server="influx",
            answers={"url": f"http://{host}"},
            secrets={"token": f"s3cret-{turn}"},
        )
        site.post("notification", name="n", new=turn == "1", url=f"json://{host}/s3cret-{turn}")
        site.get("setup/draft"), site.get("setup/review")
        site.save()
    site.refusal("notification", name="x", url="s3cret://nonsense")
    site.refusal("notification", name="x", url=f"json://{host}/?s3cret=1")
    site.refusal("server", server="mqtt", answers={"url": f"mqtt://me:s3cret@{host}"})
    site.refusal(
        "server", server="mqtt", answers={"url": f"mqtt://{host}"}, secrets={"password": "s3cret"}
    )
    site.refusal("user", name="x", role="admin", password="s3cret\nline")
    site.refusal("user", name="x", role="admin", password=["s3cret"])
    history = site.get("setup/history")
    assert {"key": "influx.token", "old": "(a secret)", "new": "(a new secret)"} in history["log"][
        0
    ]["changes"]
    assert "s3cret" not in repr(site.answers) + caplog.text
    site.request("setup/draft", method="DELETE")
    holders = [
        path for path in site.folder.rglob("*") if path.is_file() and b"s3cret" in path.read_bytes()
    ]
    assert sorted(path.read_text()[-8:] for path in holders) == ["s3cret-2"] * 2
    assert {(path.parent.name, path.stat().st_mode & 0o777) for path in holders} == {
        ("secrets", 0o600)
    }


def test_a_stored_secret_goes_to_no_other_address(tmp_path, stack, monkeypatch):
    monkeypatch.setenv("WORD", "s3cret")
    (old, at_old), (new, at_new) = stack.enter_context(webhook()), stack.enter_context(webhook())
    site = stack.enter_context(
        SetupSite(tmp_path, f'[influx]\nurl = "http://{old}"\ntoken.env = "WORD"')
    )
    assert not site.job("test-server", server="influx", answers={"url": f"http://{old}"})["error"]
    assert any(b"setup_test" in body and "s3cret" in str(headers) for _, headers, body in at_old)
    for answers in (
        {"url": f"http://{new}"},
        {"url": f"http://{old}/other"},
        {"url": f"https://{old}"},
    ):
        for route in ("server", "jobs/test-server"):
            assert "type it again" in site.refusal(route, server="influx", answers=answers)
    assert at_new == []

    # One that was typed a moment ago is bound as well.
    site.post(
        "server", server="influx", answers={"url": f"http://{new}"}, secrets={"token": "other"}
    )
    assert "type it again" in site.refusal(
        "server", server="influx", answers={"url": f"http://{old}"}
    )
    site.save()

    # The variable may by now hold another server's secret.
    site.post("restore", kept=site.get("setup/history")["versions"][-1]["kept"])
    assert site.get("setup/draft")["servers"]["influx"]["secrets"] == {"token": "owed"}
    assert "type it again" in site.refusal("save")
    assert "type it again" in site.refusal(
        "jobs/test-server", server="influx", answers={"url": f"http://{old}"}
    )
    site.post(
        "server", server="influx", answers={"url": f"http://{old}"}, secrets={"token": "third"}
    )
    site.save()
    assert "s3cret" not in repr(at_new) and "WORD" not in site.path.read_text()


def test_other_tls_files_need_the_secret_again(site):
    answers = {"url": "mqtts://127.0.0.1:1", "username": "rig"}
    site.post("server", server="mqtt", answers=answers, secrets={"password": "s3cret"})
    for change in (
        {"ca_file": "other.pem"},
        {"cert_file": "own.pem"},
        {"url": "mqtt://127.0.0.1:1"},
    ):
        assert "type it again" in site.refusal("server", server="mqtt", answers=answers | change)
    site.post(
        "server", server="mqtt", answers=answers | {"ca_file": "a.pem"}, secrets={"password": None}
    )


def test_the_page_names_no_file_outside_the_folder_and_no_variable(site, tmp_path):
    (outside := tmp_path / "outside.toml").write_text((site.folder / "scale.toml").read_text())
    (site.folder / "link.toml").symlink_to(outside)
    (site.folder / "up").symlink_to(tmp_path)
    device = {"name": "d", "link": {"serial": site.serial}, "unit_id": 2}
    for name in (str(outside), "../outside.toml", "link.toml", "up/outside.toml", "../absent.toml"):
        assert "only files in the site's folder" in site.refusal("device", **device, profile=name)
        for route in ("server", "jobs/test-server"):
            answers = {"url": "mqtts://127.0.0.1:1", "ca_file": name}
            assert "only files in the site's folder" in site.refusal(
                route, server="mqtt", answers=answers
            )
        assert "no serial port" in site.refusal("jobs/scan", link={"serial": name})
        assert "no serial port" in site.refusal(
            "device", name="d", link={"serial": name}, profile="qm30vt2"
        )
    assert "link.toml" not in repr(site.get("setup/draft"))
    site.refusal("site", data_dir=str(tmp_path))
    site.refusal("device", name="d", link={"file": str(outside)})
    site.refusal(
        "server",
        server="influx",
        answers={"url": "http://127.0.0.1:1"},
        secrets={"token": {"env": "HOME"}},
    )
    site.refusal("server", server="influx", answers={"url": "http://127.0.0.1:1", "token": "x"})
    for option in ("template", "TEMPLATE", "%74emplate", "keyfile", "to=a;pgpkey"):
        assert "might name a file" in site.refusal(
            "notification", name="n", url=f"json://127.0.0.1:1/?{option}={outside}"
        )
    assert "reached by network" in site.refusal("notification", name="n", url="syslog://")
    assert not site.get("setup/draft")["touched"]


def test_a_restore_brings_back_no_outside_file_and_no_old_login(tmp_path, stack, monkeypatch):
    monkeypatch.setenv("WORD", "w")
    site = SetupSite(tmp_path, users(a="admin", gone="admin"))
    (tmp_path / "outside.toml").write_text((site.folder / "scale.toml").read_text())
    site.path.write_text(site.path.read_text().replace("scale.toml", "../outside.toml"))
    stack.enter_context(site).login = login("a", "w")
    site.post("remove", table="users", name="gone")
    site.save()  # what was named by hand may stay
    first = site.get("setup/history")["versions"][-1]["kept"]
    site.post("restore", kept=first)
    assert [user["name"] for user in site.get("setup/draft")["users"]] == ["a"]
    site.post("device", name="scale", new=False, link={"serial": site.serial}, profile="scale.toml")
    site.save()
    assert "only files in the site's folder" in site.refusal("restore", kept=first)
    assert "no longer kept" in site.refusal("restore", kept="../../site")


def test_nothing_is_written_through_a_link_that_leaves_the_folder(site, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (site.folder / "site.setup").symlink_to(elsewhere)
    assert "leads out" in site.refusal("user", name="a", role="admin", password=GOOD)
    assert list(elsewhere.iterdir()) == []


@pytest.mark.parametrize(
    "password",
    [
        "x",
        "short-Pw1!",
        "password1234",
        "aaaaaaaaaaaaaa",
        "qwertyuiop123",
        "Marianne12345678",
        "abc1abc1abc1abc1",
        "987654321098",
    ],
)
def test_weak_passwords(password):
    assert weakness("marianne", password)


@pytest.mark.parametrize(
    "password", [GOOD, "correct horse battery", "k7Qm2xVp9LwZ", "зелёный чайник кипит"]
)
def test_sound_passwords(password):
    assert weakness("marianne", password) is None


def test_the_page_refuses_a_weak_password_off_loopback(site):
    site.post("user", name="a", role="admin", password=GOOD)
    site.post("user", name="o", role="operator", password="x")
    assert site.get("setup/review")["problem"] is None
    site.post("site", network=True)
    assert "'o' is too weak" in site.refusal("save")
    assert "too weak" in site.refusal(
        "user", name="o", new=False, role="operator", password="password1234"
    )
    site.post("user", name="o", new=False, role="operator", password=GOOD[::-1])
    assert site.get("setup/review")["problem"] is None


def test_a_released_site_with_a_weak_password_runs_and_is_told(
    tmp_path, stack, monkeypatch, cli, caplog
):
    monkeypatch.setenv("WORD", "x")
    site = stack.enter_context(SetupSite(tmp_path, f'host_names = ["rig"]\n{users(o="operator")}'))
    assert site.request("overview", headers=login("o", "x"))[0] == 200
    for said in (caplog.text, cli.text("check", site.path)):
        assert re.search("password of 'o' is WEAK.*fewer than 12", said)
    site.path.write_text(site.path.read_text().replace('"operator"', '"admin"'))
    assert "too weak for an admin" in cli.refusal("check", site.path)
