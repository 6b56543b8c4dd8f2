import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainpath.functions import Packet
from tests.functions.bench import CLIENT, SERVER, answer, assert_sound, ip, ping, tcp, udp

ports = st.integers(0, 65535)
addresses = st.ip_addresses(v=4).map(str)


@given(st.sampled_from([tcp, udp]), addresses, addresses, ports, ports, st.binary(), st.binary(), st.booleans())
def test_a_changed_packet_equals_one_built_that_way(build, source, destination, sport, dport, old, new, options):
    extra = {"hl": 6, "opts": b"\x01\x01\x01\x00"} if options else {}
    packet = Packet(build(payload=old, **extra))
    packet.source, packet.destination, packet.source_port, packet.destination_port = source, destination, sport, dport
    assert bytes(packet) == build(sport, dport, old, source=source, destination=destination, **extra)
    packet.payload = new
    assert bytes(packet) == build(sport, dport, new, source=source, destination=destination, **extra)


def test_a_udp_checksum_never_becomes_the_zero_that_means_none():
    packet = Packet(udp())
    for port in range(65536):
        packet.source_port = port
        assert bytes(packet)[26:28] != bytes(2)


def test_a_missing_udp_checksum_stays_missing():
    packet = Packet(udp()[:26] + bytes(2))
    packet.source = "10.9.9.9"
    assert bytes(packet)[26:28] == bytes(2)
    assert_sound(bytes(packet))


@pytest.mark.parametrize("data", [tcp(), udp(), ping()])
def test_both_directions_have_one_flow(data):
    flow = Packet(data).flow
    assert flow == Packet(answer(data), reply=True).flow
    assert (flow[1], flow[3]) == (CLIENT, SERVER)


def test_impossible_changes_are_refused():
    with pytest.raises(ValueError, match="no such port"):
        Packet(ip(47, b"gre")).source_port = 1
    with pytest.raises(ValueError, match="does not fit"):
        Packet(udp()).payload = bytes(65535)
