"""A network as Mininet: switches, end hosts, service hosts, cables and tc."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from mininet.net import Mininet

from chainpath.emulation import names, system
from chainpath.emulation.nodes import Cable, MarkedHost, MarkedSwitch, Remote
from chainpath.emulation.ownership import LINK_GROUP, Claim
from chainpath.model.errors import ChainpathError
from chainpath.steering.routes import BURST_S
from chainpath.steering.wiring import EMULATED, GATEWAY_ADDRESS, HOST_PORT, Port, Wiring

# A switch's interfaces are in the root namespace, whose own stack must neither speak on them nor listen.
_DEAF = {"ipv6/conf/{}/disable_ipv6": "1", "ipv4/conf/{}/forwarding": "0", "ipv4/conf/{}/rp_filter": "1"}
_NO_IPV6 = "net.ipv6.conf.all.disable_ipv6=1"
_SOCKET_BYTES = Path("/proc/sys/net/core/rmem_default")
_USERSPACE_PORT_MBPS = 200  # about what that datapath can read from one port
_LEAST_BIT_S = 8000
_QUEUE_PACKETS = 1000


class Machine(NamedTuple):
    kernel_datapath: bool
    netem: bool


class _Plug(NamedTuple):
    """A cable's end. A host's has no switch port."""

    node: Any
    interface: str
    number: int


class Topology:
    """`net` is the Mininet object. Its `hosts` are the end hosts alone, so that pingall means what it should."""

    def __init__(self, wiring: Wiring, machine: Machine, claim: Claim) -> None:
        self.wiring, self._machine, self._claim = wiring, machine, claim
        self.names = names.hosts(list(wiring.switches))
        os.environ["PATH"] = system.search_path()  # Mininet looks for its programs there
        self.net = Mininet(switch=MarkedSwitch, host=MarkedHost, link=Cable, controller=None, build=False)
        self._service_hosts: dict[str, Any] = {}

    def build(self) -> None:
        """Everything but the bridges, which `start` makes."""
        self._refuse_taken_names()
        for node in self.wiring.network.nodes:
            self._add_node(node.id, bool(node.services))
        cables = list(self._cables())
        system.batch("ip", (_veth(*cable) for cable in cables))
        for near, far in cables:
            numbers = {"port1": near.number, "port2": far.number}
            self.net.addLink(near.node, far.node, intfName1=near.interface, intfName2=far.interface, **numbers)
        self._configure_switch_ends([end.interface for cable in cables for end in cable if not end.node.inNamespace])
        for node in self.wiring.switches:
            self._configure_hosts(node)
        self.net.built = True

    def start(self, openflow: str) -> None:
        """Make the bridges and point them at the controller, written as `tcp:HOST:PORT`."""
        protocol, _, address = openflow.partition(":")
        host, _, port = address.rpartition(":")
        self.net.addController("cp0", Remote, port=int(port), protocol=protocol).ip = host
        with nullcontext() if self._machine.kernel_datapath else _roomy_sockets():
            self.net.start()
        self.shape()

    def shape(self) -> None:
        """Limit and delay the links. Open vSwitch resets a port's queue when it adds the port, so this comes after."""
        links = zip(self.wiring.network.links, self.wiring.links, strict=True)
        ends = [(link, names.interface(port)) for link, ports in links for port in ports.values()]
        system.attempt("tc", "-force", "-batch", "-", stdin="".join(f"qdisc del dev {name} root\n" for _, name in ends))
        delayed = self._machine.netem
        queues = (_queues(name, link.bandwidth_mbps, link.delay_ms if delayed else 0) for link, name in ends)
        system.batch("tc", chain.from_iterable(queues))

    def host(self, node: str) -> Any:
        return self.net[self.names[node]]

    def service_host(self, node: str) -> Any:
        return self._service_hosts[node]

    def close(self) -> None:
        """End Mininet's shells. Bridges and cables are the claim's to remove."""
        for node in self.net.nameToNode.values():
            node.terminate()

    def _refuse_taken_names(self) -> None:
        ours = {names.bridge(switch) for switch in self.wiring.switches.values()}
        existing = [
            *system.run("ovs-vsctl", "list-br").split(),
            *(path.name for path in Path("/sys/class/net").iterdir()),
        ]
        if taken := [name for name in existing if name.partition("-")[0] in ours]:
            raise ChainpathError(
                f"the bridge or interface {taken[0]} exists and is not chainpath's; rename or remove it"
            )

    def _add_node(self, node: str, has_services: bool) -> None:
        switch = self.wiring.switches[node]
        datapath = "kernel" if self._machine.kernel_datapath else "user"
        self.net.addSwitch(
            names.bridge(switch), dpid=f"{switch:x}", datapath=datapath, protocols="OpenFlow13", batch=True
        )
        self._claim.own_namespace_of(self.net.addHost(self.names[node]).pid)
        if has_services:
            self._service_hosts[node] = host = self.net.addHost(names.service_host(switch))
            self.net.hosts.remove(host)
            self._claim.own_namespace_of(host.pid)

    def _cables(self) -> Iterator[tuple[_Plug, _Plug]]:
        def plug(port: Port) -> _Plug:
            return _Plug(self.net[names.bridge(port.switch)], names.interface(port), port.number)

        for node, switch in self.wiring.switches.items():
            yield plug(Port(switch, HOST_PORT)), _Plug(self.host(node), names.HOST_INTERFACE, 0)
        for (node, _), port in self.wiring.services.items():
            yield plug(port), _Plug(self.service_host(node), names.service_interface(port), port.number)
        for ends in self.wiring.links:
            near, far = ends.values()
            yield plug(near), plug(far)

    def _configure_switch_ends(self, interfaces: list[str]) -> None:
        for name in interfaces:
            for setting, value in _DEAF.items():
                if (path := Path("/proc/sys/net", setting.format(name))).exists():
                    path.write_text(value)
        system.batch("ip", (f"link set {name} arp off up" for name in interfaces))
        if self._machine.kernel_datapath:
            # The kernel then cuts a host's large segments to size, and fills in their checksums, for the service.
            for port in self.wiring.services.values():
                system.run("ethtool", "--offload", names.interface(port), "tx", "off")

    def _access_mbps(self, node: str) -> float:
        """Room for what a host could reserve, and for one overdriven connection beside it.

        A sender is then held back at its own socket, before it can swamp the port that its neighbours share.
        """
        links = [link.bandwidth_mbps for link in self.wiring.network.links if node in link.between] or [0]
        room = sum(links) + max(links)
        return room if self._machine.kernel_datapath else min(room, max(2 * max(links), _USERSPACE_PORT_MBPS))

    def _configure_hosts(self, node: str) -> None:
        host, address, mac, name = (
            self.host(node),
            self.wiring.address(node),
            self.wiring.mac(node),
            names.HOST_INTERFACE,
        )
        _configure(
            host,
            [
                f"link set {name} address {mac} up",
                f"address add {address}/32 dev {name}",
                f"route add {EMULATED} via {GATEWAY_ADDRESS} dev {name} onlink",
            ],
        )
        if not self._machine.kernel_datapath:
            # The userspace datapath forwards a frame as it is, so the checksum must be there already.
            system.run(*system.inside(host.pid), "ethtool", "--offload", name, "tx", "off")
        system.batch("tc", _queues(name, self._access_mbps(node), 0), system.inside(host.pid))
        host.intf().ip, host.intf().mac, host.intf().prefixLen = address, mac, 32
        if services := self._service_hosts.get(node):
            _configure(services, [f"link set {name} up" for name in services.intfNames()])


@contextmanager
def _roomy_sockets() -> Iterator[None]:
    """The userspace datapath reads each port from a socket of the default size, about 90 packets.

    One host that overdrives its connection fills that in a few milliseconds, before any meter, and its neighbours on
    the port lose packets. A socket keeps the size that it was opened with, so the default is raised only meanwhile.
    """
    usual = _SOCKET_BYTES.read_text() if os.access(_SOCKET_BYTES, os.W_OK) else None
    if usual:
        _SOCKET_BYTES.write_text(str(max(int(usual), 8 << 20)))
    try:
        yield
    finally:
        if usual:
            _SOCKET_BYTES.write_text(usual)


def _configure(host: Any, commands: list[str]) -> None:
    system.run(*system.inside(host.pid), "sysctl", "--ignore", "--write", _NO_IPV6)
    system.batch("ip", ["link set lo up", *commands], system.inside(host.pid))


def _veth(near: _Plug, far: _Plug) -> str:
    where = f"netns {far.node.pid}" if far.node.inNamespace else f"group {LINK_GROUP}"
    return f"link add {near.interface} group {LINK_GROUP} type veth peer name {far.interface} {where}"


def _queues(interface: str, mbps: float, delay_ms: float) -> Iterator[str]:
    bit_s = max(round(mbps * 1e6), _LEAST_BIT_S)
    # As deep as the buckets of all the meters that can feed it, so that one's burst never queues another's packets.
    burst = max(round(bit_s / 8 * BURST_S), 15_000)
    yield f"qdisc add dev {interface} root handle 1: htb default 1"
    rate = f"rate {bit_s}bit burst {burst} cburst {burst} quantum 1514"
    yield f"class add dev {interface} parent 1: classid 1:1 htb {rate}"
    if delay_ms:
        in_flight = round(bit_s / 8 * delay_ms / 1000 / 64)  # netem's limit counts the packets that it is delaying
        limit = min(_QUEUE_PACKETS + in_flight, 10**7)
        yield f"qdisc add dev {interface} parent 1:1 netem delay {round(delay_ms * 1000)}us limit {limit}"
