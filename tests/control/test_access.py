"""Tokens, foreign pages, TLS, and a controller that cannot start."""

import socket
import ssl
import subprocess

import pytest
from falcon import App, testing

from chainpath.control.rest.access import Access
from tests.support import BIN, chainpath, start_controller

TOKEN = {"Authorization": "Bearer secret"}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with start_controller(tmp_path_factory.mktemp("access"), manager=True, env={"CHAINPATH_TOKEN": "secret"}) as api:
        yield api


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/v1/network", TOKEN, 200),
        ("/v1/network", TOKEN | {"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ("/", {}, 200),
        ("/v1/network", {}, 401),
        ("/metrics", {"Authorization": "Bearer sécret"}, 401),
        ("/static/../v1/network", {}, 404),
        ("/static/%2e%2e/store.py", {}, 404),
        ("/v1/network", TOKEN | {"Host": "rebound.example"}, 403),
        ("/v1/network", TOKEN | {"Host": "127.0.0.1.rebound.example"}, 403),
        ("/v1/network", TOKEN | {"Host": "["}, 403),
        ("/v1/network", TOKEN | {"Origin": "http://127.0.0.1:1"}, 403),
        ("/v1/network", TOKEN | {"Origin": "null"}, 403),
    ],
)
def test_who_gets_in(api, path, headers, status):
    assert api.http("GET", path, headers=headers)[0] == status


def test_it_listens_on_loopback_alone(api):
    sockets = subprocess.run(["ss", "-Hltnp"], capture_output=True, text=True).stdout.splitlines()
    listening = {line.split()[3] for line in sockets if f"pid={api.process.pid}," in line}
    assert listening == {f"127.0.0.1:{api.port}", f"127.0.0.1:{api.openflow_port}"}


def test_off_loopback_it_answers_to_addresses_and_its_own_names():
    client = testing.TestClient(App(middleware=[Access("0.0.0.0", "secret", ["lab.example"])]))
    hosts = ("192.0.2.1", "lab.example", "rebound.example")
    assert [client.get("/absent", host=host, headers=TOKEN).status_code for host in hosts] == [404, 404, 403]


def test_clients_are_told_about_the_token(api):
    done = chainpath("list", "--url", api.url)
    assert (done.returncode, done.stderr) == (1, "error: this controller needs its token; set CHAINPATH_TOKEN\n")


def test_the_site_configuration_gives_controller_and_clients_one_token(tmp_path):
    (tmp_path / "site.conf").write_text("[chainpath]\ntoken = from-the-file\n")
    site = {"CHAINPATH_CONFIG": str(tmp_path / "site.conf")}
    with start_controller(tmp_path, "--plan=example", env=site, token="from-the-file") as api:
        assert chainpath("list", "--url", api.url, env=site).stdout == "no connections\n"
        assert chainpath("list", "--url", api.url).returncode == 1


def test_a_controller_that_cannot_start_says_why_in_a_line(api, tmp_path):
    cases = {
        "needs a token": (2, ["--plan=example", "--host=0.0.0.0", "--port=0"]),
        f"REST port 127.0.0.1:{api.port} is busy": (1, ["--plan=example", f"--port={api.port}"]),
        f"OpenFlow port 127.0.0.1:{api.openflow_port} is busy": (1, [f"--openflow-port={api.openflow_port}"]),
        "absent.conf": (2, [f"--config={tmp_path}/absent.conf"]),
        "unknown algorithm 'exct'": (2, ["--plan=example", "--port=0", "--algorithm=exct"]),
    }
    for words, (status, flags) in cases.items():
        done = chainpath("controller", *flags, timeout=120)
        assert (done.returncode, words in done.stderr.splitlines()[-1]) == (status, True), done.stderr
        assert "Traceback" not in done.stderr
    done = subprocess.run([BIN / "ryu-manager", "absent/app.py"], capture_output=True, text=True, timeout=120)
    assert (done.returncode, "cannot load the app" in done.stderr) == (2, True)


@pytest.mark.parametrize("framework", ["ryu", "os-ken"])
def test_tls_for_rest_and_for_every_switch(tmp_path, monkeypatch, framework):
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    make = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-out", certificate, "-keyout", key, *names]
    subprocess.run(make, check=True, capture_output=True)
    (tmp_path / "tls.conf").write_text(
        f"[DEFAULT]\nctl_cert={certificate}\nctl_privkey={key}\nca_certs={certificate}\n"
        f"[chainpath]\ntls_certificate={certificate}\ntls_key={key}\n"
    )
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    options = {"manager": True, "scheme": "https", "env": {"CHAINPATH_FRAMEWORK": framework}}

    def greeting(context):
        channel = socket.create_connection(("127.0.0.1", api.openflow_port), timeout=30)
        with context.wrap_socket(channel, server_hostname="127.0.0.1") as secured:
            return secured.recv(2)

    with start_controller(tmp_path, "--config-file=tls.conf", **options) as api:
        with pytest.raises(OSError):
            api.http("GET", "/v1/network")
        assert api.client.about()["openflow"] == f"ssl:127.0.0.1:{api.openflow_port}"
        context = ssl.create_default_context()
        with pytest.raises(OSError):
            greeting(context)
        context.load_cert_chain(certificate, key)
        assert greeting(context) == greeting(context) == b"\x04\x00"  # OpenFlow 1.3's HELLO
