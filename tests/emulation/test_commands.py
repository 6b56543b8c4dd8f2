"""Emulations as users start and stop them."""

import json
import os
import re
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from chainpath.control.addresses import free_port
from chainpath.control.client import Client
from chainpath.emulation import ownership, system
from tests.emulation.terminal import prompt
from tests.support import BIN, ROOT, chainpath, wait_for


@pytest.fixture(autouse=True)
def url(monkeypatch):
    monkeypatch.setenv("CHAINPATH_URL", f"http://127.0.0.1:{free_port()}")


def machine():
    """Whatever an emulation might leave behind."""
    marked = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            marked += [path] * (ownership.PROCESS_MARK.encode() in path.read_bytes())
    interfaces = {path.name for path in Path("/sys/class/net").iterdir()} - {"ovs-netdev", "ovs-system"}
    buffers = Path("/proc/sys/net/core/rmem_default").read_text()
    return system.run("ovs-vsctl", "list-br"), interfaces, marked, ownership.FOLDER.exists(), buffers


@pytest.fixture
def untouched():
    """The machine, with a bridge and a process of somebody else's, must end as it began."""
    system.run("ovs-vsctl", "add-br", "bystander", "--", "set", "bridge", "bystander", "datapath_type=netdev")
    bystander = subprocess.Popen(["iperf", "--server", "--bind=127.0.0.1", f"--port={free_port()}"])
    try:
        before = machine()
        yield
        assert machine() == before
        assert bystander.poll() is None
    finally:
        bystander.kill()
        bystander.wait()
        system.run("ovs-vsctl", "del-br", "bystander")


@contextmanager
def started(*command, until="ready"):
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=ROOT) as process:
        try:
            process.said = ""
            while until not in process.said:
                process.said += (line := process.stderr.readline())
                assert line, process.said
            yield process
        finally:
            process.terminate()
            assert "Traceback" not in process.stderr.read()


EMULATE = (BIN / "chainpath", "emulate", "example", "--no-cli")


def test_exec_and_the_clients_work_beside_it_and_sigterm_removes_everything(untouched):
    with started(*EMULATE) as process:
        assert process.said.count("netem") <= 1
        assert chainpath("connect", "a", "f", "--bandwidth=5", "--services=nat", "--id=x").returncode == 0
        assert " 0% packet loss" in chainpath("exec", "a", "--", "ping", "-c1", "10.0.0.6").stdout
        assert "service nat" in chainpath("trace", "x").stdout
        assert "nat on b: packets_in 2" in chainpath("show", "x").stdout
        done = chainpath("exec", "f", "--", "sh", "-c", "echo out; echo err >&2; exit 7")
        assert (done.returncode, done.stdout, done.stderr) == (7, "out\n", "err\n")
        assert chainpath("exec", "g", "--", "true").returncode == 2
        stray = int(chainpath("exec", "f", "--", "env", "-i", "sh", "-c", "sleep 600 >&- 2>&- & echo $!").stdout)
        second = chainpath(*EMULATE[1:])
        assert (second.returncode, f"another emulation is running (process {process.pid})" in second.stderr) == (
            1,
            True,
        )
        assert Client().call("GET", "connections", "x")["state"] == "up"
    assert process.returncode == 0
    assert not Path(f"/proc/{stray}/ns/net").exists()
    assert "no emulation is running" in chainpath("exec", "a", "--", "true").stderr


@pytest.mark.parametrize("when", ["starting", "ready"])
def test_ctrl_c_removes_everything_even_if_pressed_again(untouched, when):
    with started(*EMULATE, until=when) as process:
        wait_for(Path("/sys/class/net/cp1-1").exists)
        process.send_signal(signal.SIGINT)
        wait_for(lambda: not Path("/sys/class/net/cp1-1").exists())
        process.send_signal(signal.SIGINT)


def test_the_next_start_clears_what_a_killed_run_left(untouched):
    with started(*EMULATE) as process:
        chainpath("connect", "a", "f", "--bandwidth=5")
        process.kill()
    assert "cp1" in machine()[0]
    with started(*EMULATE):
        assert Client().call("GET", "connections") == []


def test_its_own_controller_is_started_again_with_its_connections(untouched):
    with started(*EMULATE) as process:
        chainpath("connect", "a", "f", "--bandwidth=5", "--id=x")
        children = system.run("ps", "--no-headers", "-o", "pid,args", "-ww", f"--ppid={process.pid}").splitlines()
        [controller] = [int(line.split()[0]) for line in children if "chainpath.control" in line]
        os.kill(controller, signal.SIGKILL)
        wait_for(lambda: chainpath("trace", "x").returncode == 0)


def test_a_failed_start_says_why_and_removes_everything(untouched, tmp_path):
    (tmp_path / "picky.py").write_text(
        "import sys\nfrom chainpath.functions import Function\n"
        "assert 'runner' not in sys.argv[0], 'not today'\n"
        "class Picky(Function):\n    def process(self, packet, connection):\n        return [packet]\n"
    )
    network = {"nodes": [{"id": "a", "services": {"mine": {}}}]}
    (tmp_path / "unmapped.json").write_text(json.dumps(network))
    (tmp_path / "picky.json").write_text(json.dumps(network | {"services": {"mine": {"function": "picky.py:Picky"}}}))
    for name, status, words in (("unmapped.json", 2, "map the name"), ("picky.json", 1, "not today")):
        done = chainpath("emulate", name, "--no-cli", cwd=tmp_path, timeout=120)
        assert (done.returncode, words in done.stderr.splitlines()[-1]) == (status, True), done.stderr


def test_somebody_elses_bridge_is_never_taken_over(untouched):
    system.run("ovs-vsctl", "add-br", "cp2", "--", "set", "bridge", "cp2", "datapath_type=netdev")
    try:
        assert "cp2 exists and is not chainpath's" in chainpath(*EMULATE[1:], timeout=120).stderr
    finally:
        system.run("ovs-vsctl", "del-br", "cp2")


def test_the_prompt(untouched):
    with prompt("/usr/bin/python3", "topo/example.py") as type_in:
        assert "0% dropped (30/30 received)" in type_in("pingall")
        assert "r1: a to f, 20 Mbit/s" in type_in("requests")
        assert "r1 is up" in type_in("connect r1")
        assert "[ids]" in type_in("connect c d --bandwidth 5 --services ids --id mine")
        measured = type_in("iperf")
        assert "r1: reserved 20 Mbit/s, measured" in measured and "mine: reserved 5 Mbit/s, measured" in measured
        assert "b to e: measured" in (plain := type_in("iperfudp 2M b e")) and "UDP, 0.0% lost" in plain
        assert "did you mean 'mine'" in type_in("iperf mien")
        type_in("link a b down")
        wait_for(lambda: "a -> c" in type_in("show r1"))
        assert "mine released" in type_in("release mine")
        assert "mine" not in type_in("list")
        assert "1 received" in type_in("a ping -c1 e")


def test_the_demo(untouched):
    done = chainpath("demo")
    assert done.returncode == 0, done.stderr
    assert 17 <= float(re.search(r"reserved 20 Mbit/s, measured ([\d.]+)", done.stdout)[1]) <= 22
    assert re.search(r"transcoder +d +\d{4}", done.stdout)
    assert "refused (link-capacity)" in done.stdout


def test_doctor_finds_nothing_missing_here():
    done = chainpath("doctor", "--json")
    assert done.returncode == 0
    assert {finding["check"]: finding["detail"] for finding in json.loads(done.stdout)}["controller"] == "Ryu 4.34"
