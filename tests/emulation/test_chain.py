"""The main job, on Ryu and on OS-Ken."""

import re

import pytest

from chainpath.emulation import iperf
from tests.emulation.lab import fresh, laboratory
from tests.support import wait_for


@pytest.fixture(scope="module", params=["ryu", "os-ken"])
def running(request, tmp_path_factory):
    with laboratory(tmp_path_factory.mktemp("chain"), framework=request.param) as lab:
        yield lab


@pytest.fixture
def lab(running):
    return fresh(running)


@pytest.mark.parametrize("udp", [False, True], ids=["tcp", "udp"])
def test_iperf_gets_its_rate_through_the_chain(lab, udp):
    record = lab.connect("x")
    [result] = lab.iperf(record, udp=udp, seconds=4)
    assert 0.85 <= result.mbps / 20 <= 1.10
    assert result.peer == record["nat_address"] != lab.emulation.address("a")
    for counts in lab.counters("x"):
        assert counts["bytes_in"] > result.mbps * 1e6 / 8 * 3.5
        assert counts["malformed"] == 0


def test_nothing_passes_before_connecting_or_after_release(lab):
    empty = lab.tables()
    assert lab.ping() == 0
    lab.connect("x")
    assert lab.ping(count=3) == 3
    assert lab.ping("a", "e") == lab.ping("f", "a") == 0
    lab.call("DELETE", "connections", "x")
    assert lab.tables() == empty
    wait_for(lambda: lab.ping() == 0, 2)  # Open vSwitch revalidates its cache a moment after the barrier


def test_a_denied_port_is_blocked(lab):
    lab.connect("x")
    knock = "import socket; s = socket.socket(); s.settimeout(1); print(s.connect_ex(('10.0.0.6', {})))"
    assert lab.python("a", knock.format(22)) == "111\n"  # refused, by f itself
    assert lab.python("a", knock.format(23)) == "11\n"  # no answer
    assert lab.counters("x")[0]["denied"] >= 1


def test_an_overdriving_sender_is_policed_and_its_neighbour_unhurt(lab):
    greedy = lab.connect("greedy", mbps=40, services=["firewall"], protocol="udp", destination_port=6000)
    modest = lab.connect("modest", mbps=20, services=["firewall"], protocol="udp", destination_port=6001)
    assert greedy["links"] == modest["links"]
    streams = [iperf.Stream("a", "f", 6000, udp_mbps=1000), iperf.Stream("a", "f", 6001, udp_mbps=20)]
    with iperf.Transfer(lab.emulation, streams, 4) as transfer:
        wait_for(lambda: 35 < (lab.record("greedy")["measured_mbps"] or 0) < 45)
        policed, neighbour = transfer.results()
    assert 0.85 <= policed.mbps / 40 <= 1.10
    assert neighbour.loss < 0.02


def test_replies_are_policed_too(lab):
    lab.connect("x", mbps=10, services=[])
    [result] = iperf.measure(lab.emulation, [iperf.Stream("f", "a", udp_mbps=40)], 3)
    assert 0.85 <= result.mbps / 10 <= 1.10


def test_a_label_from_a_host_is_never_honoured(lab):
    lab.connect("x", services=["ids"])
    labels = [rule["match"]["eth_dst"] for rule in lab.call("GET", "connections", "x", "rules") if rule["table"] == 2]
    forge = f"""
import dpkt, socket
out = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); out.bind(("eth0", 0))
datagram = dpkt.udp.UDP(sport=9, dport=9)
packet = bytes(dpkt.ip.IP(src=bytes([10, 0, 0, 1]), dst=bytes([10, 0, 0, 6]), p=17, data=datagram))
for label in {labels}:
    out.send(bytes.fromhex(label.replace(":", "")) + bytes.fromhex("020000000001 0800") + packet)
"""

    def datagrams_at_f():
        return int(re.findall(r"Udp: \d+ (\d+)", lab.run("f", "cat", "/proc/net/snmp").stdout)[0])

    before = datagrams_at_f()
    for node in "bcdea":
        lab.python(node, forge)
    assert lab.ping() == 1
    # Those from a are its own traffic, and met the service like any other. Those from the rest were dropped.
    assert datagrams_at_f() - before == len(labels)
    assert lab.counters("x")[0]["packets_in"] >= len(labels) + 2


def test_the_controller_answers_arp_for_a_host_that_asks_directly(lab):
    lab.connect("x", "c", "e", services=[])
    lab.run("c", "ip", "route", "add", "10.0.0.5", "dev", "eth0")
    assert lab.ping("c", "e") == 1
    assert "02:00:00:ff:ff:fe" in lab.run("c", "ip", "neighbour", "show", "10.0.0.5").stdout


def test_fragments_cross_the_chain(lab):
    lab.connect("x")
    assert lab.ping(count=2, size=5000) == 2
