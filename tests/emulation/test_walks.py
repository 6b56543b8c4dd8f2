"""The awkward walks, with real traffic."""

import re
import subprocess

import numpy as np
import pytest

from chainpath import Link, Network, Node, Offer
from chainpath.emulation import system
from chainpath.model.network import Service
from tests.emulation.lab import fresh, laboratory
from tests.support import ROOT, wait_for

# Any text will do for a node, even what Mininet's prompt or a shell would take for something else.
S, M, N, T = "São Paulo; $(x)", "exit", "cp1", "t"


def node(id, *services):
    return Node(id=id, capacity_mips=1000, services=dict.fromkeys(services, Offer()))


NETWORK = Network(
    nodes=[node(S, "firewall"), node(M, "ids"), node(N, "nat", "transcoder"), node(T, "guard", "quota")],
    links=[
        Link(between=ends, delay_ms=delay_ms, bandwidth_mbps=mbps)
        for ends, delay_ms, mbps in [((S, M), 1, 100), ((M, N), 1, 100), ((N, T), 1, 10), ((N, T), 2, 100)]
    ],
    services={
        "guard": Service(function="firewall"),
        "quota": Service(function=f"{ROOT}/services/quota.py:Quota", settings={"limit_bytes": 4000}),
    },
)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with laboratory(tmp_path_factory.mktemp("walks"), NETWORK) as lab:
        yield lab


@pytest.fixture
def lab(running):
    return fresh(running)


WALKS = {
    "one link three times": (["nat", "ids"], [0, 1, 1, 1, 2]),
    "two services on a node": (["nat", "transcoder"], [0, 1, 2]),
    "on the source and the destination": (["firewall", "guard"], [0, 1, 2]),
    "a service twice": (["ids", "transcoder", "ids"], [0, 1, 1, 1, 2]),
    "NAT twice": (["nat", "nat"], [0, 1, 2]),
    "no services": ([], [0, 1, 2]),
}


@pytest.mark.parametrize(("services", "links"), WALKS.values(), ids=WALKS)
def test_it_carries_traffic_and_each_service_sees_each_packet_once(lab, services, links):
    record = lab.connect("x", S, T, 10, services)
    assert record["links"] == links
    assert lab.ping(S, T, count=5) == 5
    assert [(counts["packets_in"], counts["packets_out"]) for counts in lab.counters("x")] == [(10, 10)] * len(services)
    trace = lab.call("POST", "connections", "x", "trace")
    assert trace["complete"]
    assert [hop["link"] for hop in trace["hops"] if hop["link"] is not None] == links
    assert [hop["service"] for hop in trace["hops"] if hop["service"]] == services
    [result] = lab.iperf(record, seconds=2)
    assert 0.8 <= result.mbps / 10 <= 1.15
    assert result.peer == (record["nat_address"] or lab.emulation.address(S))


def test_two_chains_between_one_pair_on_parallel_links(lab):
    first = lab.connect("first", S, T, 10, ["nat"], protocol="tcp", destination_port=6000)
    second = lab.connect("second", S, T, 20, ["ids"], protocol="udp", destination_port=6001)
    assert (first["links"][-1], second["links"][-1]) == (2, 3)
    results = lab.iperf(first, second)
    assert [result.peer for result in results] == [first["nat_address"], lab.emulation.address(S)]
    assert [result.mbps for result in results] == pytest.approx([10, 20], rel=0.15)


def test_tc_limits_every_link_both_ways(lab):
    rates = [
        system.run("tc", "class", "show", "dev", name) for ends in lab.emulation.running.links for name in ends.values()
    ]
    assert [re.search(r"htb .*?rate (\w+)", text)[1] for text in rates] == ["100Mbit"] * 4 + ["10Mbit"] * 2 + [
        "100Mbit"
    ] * 2


def test_a_users_own_function_runs(lab):
    lab.connect("x", S, T, 10, ["quota"])
    assert lab.ping(S, T, count=4) == 2
    assert lab.counters("x")[0]["dropped"] == 2


def test_a_trace_shows_where_packets_are_lost(lab):
    lab.connect("x", S, T, 10, ["ids"])
    lab.ofctl("del-flows", N, "table=2")
    trace = lab.call("POST", "connections", "x", "trace")
    assert (trace["complete"], trace["hops"][-1]["node"]) == (False, N)


def test_ffmpeg_decodes_the_transcoded_audio_at_the_far_end(lab, tmp_path):
    lab.connect("x", S, T, 1, ["firewall", "nat", "transcoder"], protocol="udp")
    (tmp_path / "g711.sdp").write_text("v=0\nc=IN IP4 0.0.0.0\nm=audio 5004 RTP/AVP 0\n")
    ffmpeg = ["ffmpeg", "-nostdin", "-loglevel", "error"]
    listen = ["-protocol_whitelist", "file,udp,rtp", "-i", tmp_path / "g711.sdp", "-t", "1", "-f", "s16le", "-"]
    with lab.emulation.popen(T, ffmpeg + listen, stdout=subprocess.PIPE) as listener:
        wait_for(lambda: ":5004" in lab.run(T, "ss", "-uln").stdout)
        tone = ["-re", "-f", "lavfi", "-i", "sine=f=440:r=8000:d=2", "-c:a", "pcm_s16be"]
        lab.run(S, *ffmpeg, *tone, "-f", "rtp", f"rtp://{lab.emulation.address(T)}:5004")
        heard = np.frombuffer(listener.communicate(timeout=30)[0], "<i2")
    assert np.abs(np.fft.rfft(heard[:8000])).argmax() == 440
    assert lab.counters("x")[2]["transcoded"] > 0
