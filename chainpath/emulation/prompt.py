"""The Mininet prompt, with commands for connections."""

import re
import shlex
import subprocess
import sys
from collections.abc import Collection, Sequence
from typing import Any

from mininet.cli import CLI

from chainpath.control.errors import RefusedError
from chainpath.emulation import iperf, names
from chainpath.emulation.emulation import Emulation
from chainpath.emulation.replay import order
from chainpath.emulation.running import links_between
from chainpath.emulation.scaling import scaled_requests
from chainpath.model.errors import ChainpathError, InputError, suggestion
from chainpath.model.request import Request

IPERF_S = 5


class Prompt(CLI):
    """Mininet's `iperf` kills every iperf on the machine by name, so it is replaced here along with `link`."""

    helpStr = CLI.helpStr + (
        "For service chains:\n"
        "  connect a f --bandwidth 20 --services firewall,nat\n"
        "  iperf c1        list        show c1        trace c1        release c1\n\n"
    )

    def __init__(self, emulation: Emulation, requests: Sequence[Request]) -> None:
        self._emulation, self._requests = emulation, requests
        self._nodes = {name: node for node, name in emulation.topology.names.items()}
        self._is_busy = False
        super().__init__(emulation.mininet, stdin=sys.stdin)

    def cmdloop(self, intro: Any = None) -> None:
        """Ctrl-C stops the command that is running or, if there is none, the emulation."""
        try:
            super().cmdloop(intro)
        except KeyboardInterrupt:
            if self._is_busy:
                self._is_busy = False
                raise
            print()

    def onecmd(self, line: str) -> Any:
        self._is_busy, result = True, None
        try:
            result = super().onecmd(line)
        except ChainpathError as error:
            print(f"error: {error}", file=sys.stderr)
        sys.stdout.flush()
        self._is_busy = False
        return result

    def do_connect(self, line: str) -> None:
        """Ask for a connection: connect SOURCE DESTINATION --bandwidth MBPS --services CHAIN (see connect --help),
        or connect ID... for some of the network's own requests."""
        words = _words(line)
        if not words or any(word.startswith("-") for word in words):
            self._client("connect", [*map(self._node, words[:2]), *words[2:]])
            return
        by_id = {request.id: request for request in self._requests}
        if unknown := [id for id in words if id not in by_id]:
            raise InputError(f"no request {unknown[0]!r}; see `requests`, or give SOURCE DESTINATION --bandwidth MBPS")
        for request in scaled_requests((by_id[id] for id in words), self._emulation.scale):
            port = iperf.request_port(self._requests.index(by_id[request.id]))
            try:
                self._emulation.client.call("POST", "connections", body=order(request, "tcp", port))
                self._client("show", ["--", request.id])
            except RefusedError as refused:
                print(refused)

    def do_list(self, line: str) -> None:
        """List the connections."""
        self._client("list", _words(line))

    def do_show(self, line: str) -> None:
        """Show a connection and its services' counters: show ID."""
        self._client("show", _words(line))

    def do_resize(self, line: str) -> None:
        """Change a connection's bandwidth: resize ID --bandwidth MBPS."""
        self._client("resize", _words(line))

    def do_release(self, line: str) -> None:
        """Release a connection: release ID."""
        self._client("release", _words(line))

    def do_trace(self, line: str) -> None:
        """Send a probe down a connection: trace ID."""
        self._client("trace", _words(line))

    def do_drain(self, line: str) -> None:
        """Move connections off a node: drain NODE [--undo]."""
        self._client("drain", [self._node(word) for word in _words(line)])

    def do_requests(self, line: str) -> None:
        """List the network's own requests, as scaled: requests [COUNT]. `connect ID` places one."""
        count = int(line) if line.isdecimal() else 10
        for request in scaled_requests(self._requests[:count], self._emulation.scale):
            ends, chain = f"{request.source} to {request.destination}", ">".join(request.services) or "no services"
            print(f"{request.id}: {ends}, {request.bandwidth_mbps:g} Mbit/s, {chain}")

    def do_hosts(self, line: str) -> None:
        """List each node's end host, address and switch."""
        wiring = self._emulation.wiring
        for name, node in self._nodes.items():
            alias = "" if name == node else f" (node {node!r})"
            print(f"{name}{alias}: {wiring.address(node)} on {names.bridge(wiring.switches[node])}")

    def do_iperf(self, line: str) -> None:
        """Measure connections, all at once: iperf ID...  Or plain TCP between two hosts: iperf A B."""
        self._iperf(_words(line), udp=False)

    def do_iperfudp(self, line: str) -> None:
        """Send UDP at the reserved rate: iperfudp ID...  Or between two hosts: iperfudp MBPS A B."""
        self._iperf(_words(line), udp=True)

    def do_link(self, line: str) -> None:
        """Cut or mend the links between two nodes: link A B down, link A B up."""
        words = _words(line)
        if len(words) != 3 or not (states := [word for word in (words[2], words[0]) if word in ("up", "down")]):
            raise InputError("usage: link A B down, or link A B up")
        words.remove(states[0])
        first, second = map(self._node, words)
        ends = [link.between for link in self._emulation.network.links]
        self._emulation.running.set_links(links_between(ends, first, second), states[0] == "up")

    def do_switch(self, line: str) -> None:
        """Stop or start a switch: switch cp1 stop, switch cp1 start."""
        super().do_switch(line)
        self._emulation.topology.shape()

    def _iperf(self, words: list[str], udp: bool) -> None:
        records = {record["id"]: record for record in self._emulation.client.call("GET", "connections")}
        if not words:
            words = [id for id, record in records.items() if record["origin"] == "request"]
        if words and all(word in records for word in words):
            streams = iperf.streams_for([records[id] for id in words], udp=udp)
            titles = [f"{id}: reserved {records[id]['bandwidth_mbps']:g} Mbit/s," for id in words]
        else:
            streams = [self._plain_stream(words, udp, records)]
            titles = [f"{streams[0].source} to {streams[0].destination}:"]
        for title, result in zip(titles, iperf.measure(self._emulation, streams, IPERF_S), strict=True):
            print(title, _outcome(result))

    def _plain_stream(self, words: list[str], udp: bool, ids: Collection[str]) -> iperf.Stream:
        """From `A B`, or for UDP from `MBPS A B`."""
        rate = re.fullmatch(r"(\d+\.?\d*)M?", words[0]) if udp and words else None
        nodes = [self._node(word) for word in (words[1:] if udp else words)]
        if len(nodes) == 2 and set(nodes) <= set(self._nodes.values()) and (rate or not udp):
            return iperf.Stream(nodes[0], nodes[1], udp_mbps=float(rate[1]) if rate else None)
        hint = suggestion(words[0], ids) if words else ""
        raise InputError(f"give the ids of connections, or {'a rate and ' if udp else ''}two hosts{hint}")

    def _node(self, word: str) -> str:
        return self._nodes.get(word, word)

    def _client(self, command: str, words: list[str]) -> None:
        """Run the command of that name, so that it means here just what it means in a shell."""
        sys.stdout.flush()
        program = [sys.executable, "-P", "-m", "chainpath", command, f"--url={self._emulation.url}"]
        subprocess.run([*program, *words], stdin=subprocess.DEVNULL, check=False)


def _outcome(result: iperf.Measurement) -> str:
    if not result.peer:
        return "nothing arrived"
    kind = "TCP" if result.loss is None else f"UDP, {result.loss:.1%} lost"
    return f"measured {result.mbps:.3g} Mbit/s of {kind}, from {result.peer}"


def _words(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError as error:
        raise InputError(f"cannot read the line: {error}") from None
