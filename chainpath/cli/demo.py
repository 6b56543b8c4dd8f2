"""`chainpath demo`: the main job, once, on the example network."""

from typing import TYPE_CHECKING, Any

import typer

from chainpath.cli.common import AsJson, note, print_json, print_table, walk_text

if TYPE_CHECKING:
    from chainpath.emulation.emulation import Emulation

SECONDS = 4
CHAIN = {"source": "a", "destination": "f", "services": ["firewall", "nat", "transcoder"]}


def demo_command(as_json: AsJson = False) -> None:
    """Place a chain on a small network, run iperf through it, and see a request refused. Needs root."""
    from chainpath.emulation.emulation import Emulation
    from chainpath.emulation.session import stopped_by_signals
    from chainpath.networks.example import example

    with stopped_by_signals(), Emulation(example()[0], private=True, report=note) as emulation:
        result = _perform(emulation)
    (print_json if as_json else _tell)(result)
    if not result["measured_mbps"]:
        note("error: no traffic came through; `chainpath doctor` may say why")
        raise typer.Exit(1)


def _perform(emulation: "Emulation") -> dict[str, Any]:
    from chainpath.emulation import iperf

    def connect(id: str, mbps: float, port: int) -> dict[str, Any]:
        body = CHAIN | {"id": id, "bandwidth_mbps": mbps, "match": {"protocol": "tcp", "destination_port": port}}
        return emulation.client.decision("POST", "connections", body=body)

    placed = connect("video", 20, 5001)
    note(f"running iperf for {SECONDS} s")
    [measured] = iperf.measure(emulation, iperf.streams_for([placed]), SECONDS)
    return {
        "connection": placed,
        "measured_mbps": measured.mbps,
        "source_address": emulation.address("a"),
        "seen_as": measured.peer,
        "counters": emulation.client.call("GET", "connections", placed["id"], "counters"),
        "refusal": connect("bulk", 150, 5002),
    }


def _tell(result: dict[str, Any]) -> None:
    placed, refusal = result["connection"], result["refusal"]
    print(f"\n1. Ask for {placed['bandwidth_mbps']:g} Mbit/s from a to f through {' > '.join(placed['chain'])}")
    print(f"   placed by {placed['algorithm']}, {placed['delay_ms']:g} ms: {walk_text(placed)}")
    print("\n2. Run iperf over it")
    print(
        f"   reserved {placed['bandwidth_mbps']:g} Mbit/s, measured {result['measured_mbps']:.1f} Mbit/s of TCP payload"
    )
    print(f"   a is {result['source_address']}; the server on f saw {result['seen_as']}, the NAT's address")
    print("\n3. What each service saw")
    print_table(("   service", "node", "packets in", "packets out", "MB", "dropped"), map(_row, result["counters"]))
    print("\n4. Ask for 150 Mbit/s more")
    print(f"   refused ({refusal['reason']}): {refusal['detail']}")


def _row(stop: dict[str, Any]) -> tuple[object, ...]:
    if not (counts := stop["counters"]):
        return f"   {stop['name']}", stop["node"], *"----"
    megabytes = f"{counts['bytes_in'] / 1e6:.1f}"
    return f"   {stop['name']}", stop["node"], counts["packets_in"], counts["packets_out"], megabytes, counts["dropped"]
