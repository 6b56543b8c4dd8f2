import pytest

from tests.functions.bench import Bench, answer, tcp, udp


def test_by_default_it_alerts_in_both_directions_and_passes(capsys):
    bench = Bench("ids")
    attack = tcp(payload=b"GET /etc/passwd")
    assert bench.out(attack) == [attack]
    assert bench.back(answer(udp(payload=b"1 UNION Select 2")))
    assert bench.out(tcp(payload=b"GET /"))
    assert [bench.counters()[name] for name in ("inspected", "alerts", "blocked")] == [3, 2, 0]
    assert "password file" in capsys.readouterr().err


@pytest.mark.parametrize("cut", range(1, 6))
def test_a_signature_across_segments_is_dropped_however_often_it_is_resent(cut):
    bench = Bench("ids", signatures=[{"content": "attack"}], action="drop")
    assert bench.out(tcp(payload=b"attack"[:cut], seq=2**32 - 2))
    rest = tcp(payload=b"attack"[cut:], seq=(cut - 2) % 2**32)
    assert bench.out(rest) == bench.out(rest) == []
    assert bench.out(tcp(sport=1, payload=b"attack"[cut:], seq=(cut - 2) % 2**32))


def test_an_occurrence_alerts_once_even_byte_by_byte():
    bench = Bench("ids")
    for seq, byte in enumerate(b"a /etc/passwd b"):
        bench.out(tcp(payload=bytes([byte]), seq=seq))
    assert bench.counters()["alerts"] == 1


def test_a_signature_can_be_narrowed():
    bench = Bench("ids", signatures=[{"hex": "de ad", "protocol": "udp", "port": 53, "action": "drop"}])
    assert not bench.out(udp(dport=53, payload=b"\xde\xad"))
    assert bench.out(udp(dport=54, payload=b"\xde\xad"))
    assert bench.out(tcp(dport=53, payload=b"\xde\xad"))
