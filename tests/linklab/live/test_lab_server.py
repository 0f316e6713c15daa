"""The lab as a command: its address, whom it answers, and its end."""

import http.client
import os
import signal
import socket
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest
from typer.testing import CliRunner

import linklab
from linklab.cli import app
from linklab.live.server import application

UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE |= {"Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ=="}


def get(address, path, **headers):
    with closing(http.client.HTTPConnection(address.netloc)) as connection:
        connection.request("GET", path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(
    ("words", "ending"),
    [("greedy path:3", signal.SIGTERM), ("greedy path:3 --slots 9 --rate 0.2", signal.SIGINT)],
)
def test_it_answers_only_its_own_page_and_ends_with_its_children(words, ending):
    command = [sys.executable, "-m", "linklab", "lab", *words.split(), "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = urlsplit(server.stdout.readline().strip())
            token, own = f"?{address.query}", f"http://{address.netloc}"
            assert {it.laddr.ip for it in psutil.Process(server.pid).net_connections()} == {"127.0.0.1"}
            status, page = get(address, f"/{token}")
            assert (status, "greedy on path:3" in page) == (200, True)
            assert get(address, f"/socket{token}", Origin=own, **UPGRADE)[0] == 101
            for path, more in (("/", {}), ("/socket", UPGRADE), ("/other", {})):
                for query in ("", "?token=", "?token=%ff", f"{token}x"):
                    assert get(address, path + query, **more)[0] == 403
                assert get(address, path + token, Host=f"other.invalid:{address.port}", **more)[0] == 403
                for origin in ("http://other.invalid", "null", "http://127.0.0.1"):
                    assert get(address, path + token, Origin=origin, **more)[0] == 403
            children = psutil.Process(server.pid).children()
        finally:
            server.send_signal(ending)
        assert (server.communicate(), server.returncode) == (("", ""), 0)
    assert children
    assert not any(child.is_running() for child in children)


def test_bad_input_is_told_before_anything_is_served():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for words, cause in {
            "csma path:3": "needs --slots N",
            "greedy path:3 --load 0.5": "--load is for a policy",
            "greedy path:3 --port 70000": "from 0 to 65535",
            f"greedy path:3 --port {taken.getsockname()[1]}": "--port 0 takes a free one",
            "greedy path:3 --crash 1@1,2": "cannot take a restarted node back",
        }.items():
            done = CliRunner().invoke(app, ["lab", *words.split(), "--no-browser"])
            assert (done.exit_code, cause in done.output) == (2, True)


def test_the_function_is_not_hidden_by_its_folder_and_help_does_not_import_the_server():
    from linklab.live.api import lab

    assert linklab.lab is lab
    command = [sys.executable, "-X", "importtime", "-m", "linklab", "lab", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ("typer" in done.stderr, "tornado" in done.stderr) == (True, False)


def test_on_port_80_a_host_with_no_port_is_its_own(monkeypatch):
    monkeypatch.setattr(
        "linklab.live.api.application", lambda session, _, token: application(session, 80, token)
    )
    with linklab.lab("greedy", "path:3", browser=False, wait=False) as lab:
        address = urlsplit(lab.address)
        for host, status in [("127.0.0.1", 200), ("localhost:80", 200), ("other.invalid", 403)]:
            assert get(address, f"/?{address.query}", Host=host, Origin=f"http://{host}")[0] == status
