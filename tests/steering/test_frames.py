import dpkt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainpath.model.traffic import Match
from chainpath.steering import frames
from chainpath.steering.classifiers import headers

A, B = bytes([10, 0, 0, 1]), bytes([10, 0, 0, 2])


def arp(target, sender=A):
    return bytes(dpkt.ethernet.Ethernet(type=0x0806, data=dpkt.arp.ARP(sha=b"\2\0\0\0\0\1", spa=sender, tpa=target)))


def test_arp_is_answered_for_emulated_addresses_only():
    answer = dpkt.ethernet.Ethernet(frames.arp_answer(arp(B)))
    assert (answer.dst, answer.data.op, answer.data.spa, answer.data.tpa) == (b"\2\0\0\0\0\1", 2, B, A)
    assert frames.arp_answer(arp(bytes([192, 0, 2, 1]))) is None
    assert frames.arp_answer(arp(A)) is None
    assert frames.arp_answer(arp(A, sender=bytes(4))) is None


@pytest.mark.parametrize(
    "match",
    [
        Match(protocol="ping"),
        Match(protocol="tcp", source_port=1, destination_port=2),
        Match(protocol="udp", source_port=3, destination_port=4),
    ],
)
def test_a_probe_belongs_to_its_flow_and_no_host_would_take_it(match):
    probe = frames.probe(headers("10.0.0.1", "10.0.0.2", match), 77)
    assert frames.flow(probe) == ("10.0.0.1", "10.0.0.2", match)
    assert frames.probe_token(probe) == frames.probe_token(probe + bytes(10)) == 77
    assert dpkt.in_cksum(probe[14:34]) != 0


@pytest.mark.parametrize(
    "packet",
    [
        dpkt.ip.IP(p=1, data=dpkt.icmp.ICMP(type=3)),
        dpkt.ip.IP(p=17, mf=1, data=dpkt.udp.UDP(sport=1, dport=2)),
        dpkt.ip.IP(p=17, data=dpkt.udp.UDP(sport=0, dport=2)),
        dpkt.ip.IP(p=47, data=b"tunnel"),
    ],
)
def test_other_packets_open_no_flow(packet):
    assert frames.flow(bytes(14) + bytes(packet)) is None


@given(st.sampled_from([1, 6, 17, 41, 47, 89, 132]), st.binary(max_size=60), st.integers(0, 100))
def test_damaged_frames_are_never_fatal(protocol, payload, length):
    frame = (bytes(14) + bytes(dpkt.ip.IP(p=protocol, src=A, dst=B, data=payload)))[:length]
    assert frames.flow(frame) is None or frames.flow(frame).source == "10.0.0.1"
    assert frames.arp_answer(frame) is None or len(frames.arp_answer(frame)) == 42
    assert frames.counters(frame) is None
