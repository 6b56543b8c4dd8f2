"""The paper's two networks, live."""

import json
import os
import re
import subprocess
from collections import Counter

import pytest

from chainpath.emulation import system
from chainpath.networks.paper import network1
from tests.pages import blocks
from tests.support import ROOT, chainpath, start_controller, wait_for


def test_network1_carries_ten_of_its_requests_at_once(tmp_path):
    ids = [request.id for request in network1(seed=0)[1][:10]]
    typed = blocks("README.md", "console")[0].replace("mininet> ", "")
    with start_controller(tmp_path, manager=True) as controller:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {"CHAINPATH_URL": controller.url}
        with subprocess.Popen(["/usr/bin/python3", ROOT / "topo/network1.py"], env=environment, **pipes) as process:
            try:
                wait_for(lambda: process.poll() is not None or controller.client.call("GET", "network")["ready"], 200)
                state = controller.client.call("GET", "network")
                shaped = system.run("tc", "class", "show", "dev", f"cp1-{2 + len(state['nodes'][0]['services'])}")
                output, said = process.communicate(f"{typed}exit\n", timeout=200)
            finally:
                process.terminate()
        assert controller.client.call("GET", "network")["nodes"] == []
    assert Counter(node["state"] for node in state["nodes"]) == {"up": 96}
    scale = float(re.search(r"scaled by ([\d.]+)", said)[1])
    assert state["links"][0]["bandwidth_mbps"] == pytest.approx(network1(seed=0)[0].links[0].bandwidth_mbps * scale)
    rate, unit = re.search(r"rate (\d+)(\w?)bit", shaped).groups()
    assert int(rate) * {"": 1e-6, "K": 1e-3, "M": 1}[unit] == pytest.approx(
        state["links"][0]["bandwidth_mbps"], rel=0.01
    )
    rates = re.findall(r"(r\d+): reserved ([\d.]+) Mbit/s, measured ([\d.]+)", output)
    assert [id for id, _, _ in rates] == ids, output
    assert all(0.7 <= float(measured) / float(reserved) <= 1.15 for _, reserved, measured in rates), output


def test_on_network2_layered_refuses_what_step_search_carries(tmp_path):
    flags = ["--algorithm=layered", "--algorithm=step-search", "--limit=10", "--json", f"--out={tmp_path}/rows.csv"]
    done = chainpath("replay", "network2", *flags)
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)
    assert all(row["same_placement"] and row["live"] == row["predicted"] for row in rows)
    carried = Counter(row["algorithm"] for row in rows if row["live"] == "accepted" and row["loss"] < 0.1)
    assert carried["layered"] < carried["step-search"] == 10
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 21


def test_a_replay_honours_departures(tmp_path):
    rows = ["r1,a,f,60,nat,0,2", "r2,a,f,60,nat,1,9", "r3,a,f,60,nat,1,9", "r4,a,f,60,nat,2,9"]
    (tmp_path / "timed.csv").write_text(
        "\n".join(["id,source,destination,bandwidth_mbps,services,arrival_s,duration_s", *rows])
    )
    done = chainpath("replay", "example", f"--requests={tmp_path}/timed.csv", "--scale=0.1", "--seconds=1", "--json")
    rows = json.loads(done.stdout)
    assert [row["live"] for row in rows] == ["accepted", "accepted", "link-capacity", "accepted"]
    assert all(row["same_placement"] for row in rows)
    assert [row["measured_mbps"] or 0 for row in rows] == pytest.approx([6, 6, 0, 6], rel=0.15)
