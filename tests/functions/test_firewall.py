import pytest
from dpkt.tcp import TH_ACK, TH_FIN, TH_RST, TH_SYN

from tests.functions.bench import Bench, answer, ip, ping, tcp, udp, unreachable


@pytest.mark.parametrize("packet", [tcp(flags=TH_SYN), tcp(flags=TH_ACK), udp(), ping()])
def test_by_default_the_source_gets_out_and_only_replies_get_back(packet):
    bench = Bench("firewall")
    assert not bench.back(answer(packet))
    assert bench.out(packet) == [packet]
    assert bench.back(answer(packet)) == [answer(packet)]
    assert not bench.back(answer(packet), stage=1)


def test_other_ports_pings_and_protocols_stay_out():
    bench = Bench("firewall")
    bench.out(tcp())
    bench.out(ping())
    assert not bench.back(answer(tcp(dport=81)))
    assert not bench.back(answer(ping(8)))
    assert not bench.back(ping(source="10.0.0.2", destination="10.0.0.1"))
    assert not bench.out(ip(47, b"gre"))
    assert bench.counters()["denied"] == 4


def test_the_first_matching_rule_decides():
    rules = [
        {"action": "allow", "protocol": "tcp", "destination_port": 5001},
        {"action": "deny", "protocol": "tcp", "destination_port": "5000-5100"},
        {"action": "deny", "destination": "10.9.0.0/16"},
        {"action": "allow", "direction": "in", "destination_port": 22},
    ]
    bench = Bench("firewall", rules=rules)
    assert [port for port in (4999, 5000, 5001, 5100, 5101) if bench.out(tcp(dport=port))] == [4999, 5001, 5101]
    assert bench.out(udp(dport=5000))
    assert not bench.out(udp(destination="10.9.1.1"))
    assert bench.back(answer(tcp(sport=22)))


def test_default_deny_passes_only_what_a_rule_allows_and_its_replies():
    bench = Bench("firewall", default="deny", rules=[{"action": "allow", "direction": "in", "protocol": "udp"}])
    assert not bench.out(udp())
    assert bench.back(answer(udp()))
    assert bench.out(udp())


def test_errors_pass_only_for_tracked_flows():
    bench = Bench("firewall")
    bench.out(udp())
    assert bench.back(unreachable(udp()))
    assert not bench.back(unreachable(udp(dport=9)))


def test_an_idle_flow_expires():
    bench = Bench("firewall", udp_idle_s=5)
    bench.out(udp())
    for bench.now_s, passes in ((4, True), (8, True), (13, False)):
        assert bool(bench.back(answer(udp()))) == passes


@pytest.mark.parametrize(
    ("out", "back", "stays_open"), [(TH_FIN, TH_FIN, False), (TH_ACK, TH_RST, False), (TH_FIN, TH_ACK, True)]
)
def test_a_closed_flow_ends_soon_but_a_half_closed_one_does_not(out, back, stays_open):
    bench = Bench("firewall")
    bench.out(tcp(flags=out))
    assert bench.back(answer(tcp(), back))
    bench.now_s = 11
    assert bool(bench.back(answer(tcp()))) == stays_open
