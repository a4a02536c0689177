"""The access list and TLS, against real Mosquitto."""

import json
import os
import re
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from railtwin.errors import InputError, JobError
from railtwin.runtime.address import Address
from railtwin.runtime.connection import Connection, pump
from railtwin_twin.live.credentials import Listeners, make_credentials
from servers import ROOT, Onlooker, free_port, listens, program, railtwin, running, wait_for


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder, port, tls_port = tmp_path_factory.mktemp("secrets"), free_port(), free_port()
    request = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key.pem -out cert.pem"
    )
    command = [program("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    tls = "--tls-port", tls_port, "--certificate", folder / "cert.pem", "--key", folder / "key.pem"
    assert railtwin("credentials", "--folder", folder, "--port", port, *tls).returncode == 0
    logins = {role: (role, (folder / f"{role}.password").read_text()) for role in ("train", "observer", "gateway")}
    for name in ("train:310", "atc:IC 1/#"):
        made = json.loads(railtwin("credentials", name, "--folder", folder, "--json").stdout)
        logins[name] = made["username"], made["password"]
    with running([program("mosquitto"), "-c", folder / "mosquitto.conf"], stderr=subprocess.DEVNULL):
        wait_for(lambda: listens(port) and listens(tls_port))
        yield folder, port, tls_port, logins


@pytest.mark.parametrize("login", [(None, None), ("train", "guess")])
def test_a_stranger_is_refused(guarded, login):
    with pytest.raises(JobError, match="refused the connection"):
        Connection(Address("127.0.0.1", guarded[1], "live", *login), "nobody")


@pytest.mark.parametrize(
    ("who", "own", "others"),
    [
        ("train", "position/train.2", ["authority/wayside", "authority/train", "position/train:310", "to/atc:310/run"]),
        ("train:310", "position/train:310", ["authority/train:310", "position/train", "emergency/console"]),
        ("atc:IC 1/#", "command/atc:IC%201%2F%23", ["command/atc:IC%201/x", "command/atc"]),
    ],
)
def test_each_may_publish_only_its_own_topics(guarded, who, own, others):
    _, port, _, logins = guarded
    with Onlooker(port, login=logins["observer"]) as onlooker, Onlooker(port, login=logins[who]) as sender:
        for topic in (*others, own):
            sender.client.publish(f"railtwin/live/{topic}", topic)
        assert wait_for(onlooker.payloads) == [own.encode()]


def test_a_device_sees_only_its_own_traffic(guarded):
    _, port, _, logins = guarded
    with ExitStack() as stack:
        device, train, gateway = (
            stack.enter_context(Onlooker(port, login=logins[n])) for n in ("train:310", "train", "gateway")
        )
        train.client.publish("railtwin/live/position/train", "everyone's", 1).wait_for_publish()
        for name in ("train:311", "train:310"):
            gateway.client.publish(f"railtwin/live/to/{name}/command", name)
        assert wait_for(device.payloads) == [b"train:310"]


def test_tls_needs_a_certificate_that_is_trusted(guarded, monkeypatch):
    folder, _, tls_port, _ = guarded
    monkeypatch.setenv("RAILTWIN_SECRETS", str(folder))
    address = Address.parse(f"mqtts://127.0.0.1:{tls_port}", "live")
    with pytest.raises(JobError, match="not to be trusted"):
        Connection(address, "train")
    monkeypatch.setenv("RAILTWIN_CA_FILE", str(folder / "cert.pem"))
    connection, payloads = Connection(address, "train"), [b"x" * size for size in (1, 300_000, 2, 3)]
    connection.subscribe([("railtwin/#", 0)])
    for payload in payloads:
        connection.send("railtwin/live/position/train", payload, 0, False)
    wait_for(lambda: [pump([connection], 0.01) for _ in range(20)] and len(connection.packets) == len(payloads))
    assert [packet.payload for packet in connection.packets] == payloads
    connection.close()


CONTAINERS_USER = 10001


@contextmanager
def as_in_a_container():
    os.seteuid(CONTAINERS_USER)
    try:
        yield
    finally:
        os.seteuid(0)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_the_documented_recipe_gives_the_containers_user_a_key_that_nobody_else_can_read(monkeypatch):
    (recipe,) = re.findall(r"```sh\n(openssl req.*?)```", (ROOT / "docs/access.md").read_text("utf-8"), re.S)
    recipe = recipe.replace("192.0.2.10", "127.0.0.1").replace("sudo ", "")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.chown(folder, CONTAINERS_USER, CONTAINERS_USER)
        (folder / "tls").mkdir()
        subprocess.run(["sh", "-ec", recipe], cwd=folder, check=True, capture_output=True)
        listeners = Listeners("127.0.0.1", free_port(), free_port(), folder / "tls/cert.pem", folder / "tls/key.pem")
        assert not listeners.key.stat().st_mode & 0o077
        with as_in_a_container():
            make_credentials(folder / "secrets", None, listeners, print)
        monkeypatch.setenv("RAILTWIN_SECRETS", str(folder / "secrets"))
        monkeypatch.setenv("RAILTWIN_CA_FILE", str(listeners.certificate))
        command = [program("mosquitto"), "-c", folder / "secrets/mosquitto.conf"]
        with running(command, user=CONTAINERS_USER, group=CONTAINERS_USER, extra_groups=[]) as broker:
            wait_for(lambda: listens(listeners.tls_port) or broker.poll() is not None)
            Connection(Address.parse(f"mqtts://127.0.0.1:{listeners.tls_port}", "live"), "train").close()

        os.chown(listeners.key, 0, 0)
        with (
            as_in_a_container(),
            pytest.raises(InputError, match=r"key\.pem: user 10001 may not read it; .* chown 10001"),
        ):
            make_credentials(folder / "secrets", None, listeners, print)


@pytest.mark.parametrize(
    ("key", "cause"), [("cert.pem", "and its own key"), ("absent.pem", "no such file"), (".", "Is a directory")]
)
def test_a_key_that_would_stop_the_broker_is_refused(guarded, tmp_path, key, cause):
    listeners = Listeners("127.0.0.1", 1883, 8883, guarded[0] / "cert.pem", guarded[0] / key)
    with pytest.raises(InputError, match=cause):
        make_credentials(tmp_path, None, listeners, print)
    assert list(tmp_path.iterdir()) == []


def test_a_second_start_keeps_every_password_and_no_stranger_can_read_one(tmp_path):
    found = []
    for _ in range(2):
        railtwin("credentials", "--folder", tmp_path)
        found.append({path.name: path.read_text() for path in tmp_path.glob("*.*")})
    assert found[0] == found[1]
    assert len(set(found[0].values())) == len(found[0])
    assert not any(path.stat().st_mode & 0o007 for path in tmp_path.iterdir())
