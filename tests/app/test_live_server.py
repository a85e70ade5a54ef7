"""The live page's server: whose requests it takes, and what they can ask for."""

import contextlib
import http.client
import json
import socket
import threading

import pytest

from kaiabm.app import commands
from kaiabm.app.server import Server
from kaiabm.cli.commands.app import _proxy_host

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def post():
    listener = socket.create_server(("127.0.0.1", 0))
    with Server(listener, "127.0.0.1", commands.Commands(None, {}), ["hub.example"]) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

        def send(body, method="POST", path="/start", **headers):
            with contextlib.closing(http.client.HTTPConnection(*listener.getsockname())) as connection:
                connection.request(
                    method, path, body and json.dumps(body), {"Content-Type": "application/json"} | headers
                )
                reply = connection.getresponse()
                return reply.status, reply.read().decode()

        yield send
        server.shutdown()


START = {"mechanism": 0, "hexamers": 20}


def test_other_sites_cannot_command_the_server(post):
    assert post(START)[0] == post(START, Host="localhost:1", Origin="http://localhost:1")[0] == 200
    for headers in (
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Host": "localhost:1", "Origin": "http://localhost:2"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
        {"Content-Type": "text/plain"},
    ):
        assert post(START, **headers)[0] == 403, headers
    assert post(None, "GET", "/", Host="elsewhere.example")[0] == 403
    assert post(None, "GET", "/start")[0] == 404
    assert post(None, "HEAD", "/") == (200, "") and post(None, "GET", "/?a=1")[0] == 200


def test_a_named_proxy_is_accepted_and_no_other(post):
    own = {"Origin": "https://hub.example"}
    assert post(START, **own)[0] == post(START, path="/proxy/1/start", Host="hub.example", **own)[0] == 200
    assert post(None, "GET", "/user/me/proxy/absolute/1/", Host="hub.example")[0] == 200
    for origin in ("https://hub.example:8443", "https://other.hub.example", "http://elsewhere.example"):
        assert post(START, Host="hub.example", Origin=origin)[0] == 403
    status, why = post(None, "GET", "/", Host="elsewhere.example")
    assert status == 403 and "--proxy-host" in why and "--host" not in why


def test_a_proxy_can_be_named_by_its_address():
    given = "Hub.example", "https://hub.example:443/user/me/lab", "hub.example:8000"
    assert list(map(_proxy_host, given)) == ["hub.example", "hub.example", "hub.example:8000"]


def test_a_request_cannot_name_code(post, tmp_path):
    (tmp_path / "rule.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    rule = f"{tmp_path / 'rule.py'}:Rule"
    for change in (
        {"mechanism": rule},
        {"mechanism": 99},
        {"set": {"rule": rule}},
        {"hexamers": 5_000_000},
    ):
        status, why = post(START | change)
        assert status == 400 and "Error" not in why
    for ignored in ({"set": {"dt": 0.07}}, {"reload": rule}, {"rule": rule}):
        assert json.loads(post(START | ignored)[1])["sampleEvery"] == 0.1
    assert post([1])[0] == post(START, path="/load")[0] == 400
    assert not (tmp_path / "ran").exists()


def test_bad_flags_are_refused(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in cli("app", "--port", taken.getsockname()[1], status=2)
    assert "one host" in cli("app", "--proxy-host", "*", status=2)
    assert "closing_rate" in cli(
        "app", "--port", 0, "--rule", "SlowSwitch", "--set", "closing_rat=1", status=2
    )
