"""A model of OpenFlow switches, cables and services, which says where a packet comes out."""

from ipaddress import IPv4Address
from itertools import combinations
from typing import NamedTuple

from chainpath.control.fabric import Inventory, Switch
from chainpath.steering.labels import Label, translated_address
from chainpath.steering.messages import (
    CONTROLLER,
    IN_PORT,
    Clear,
    DeleteMeter,
    DeleteRule,
    DeleteRules,
    Meter,
    PacketOut,
    Rule,
)
from chainpath.steering.wiring import GATEWAY_MAC, HOST_PORT, Port

PROTOCOLS = {"tcp": 6, "udp": 17, "icmp": 1, "ping": 1}


class Crash(BaseException):
    """The controller's process dies here."""


class Journey(NamedTuple):
    """`end` is the node whose host got the packet, "controller", or None if it was dropped."""

    end: str | None
    packet: dict
    links: list
    services: list
    meters: list


def packet(wiring, source, destination, protocol=None, source_port=None, destination_port=None):
    """What a host sends."""
    protocol = protocol or "udp"
    headers = {"eth_src": wiring.mac(source), "eth_dst": GATEWAY_MAC, "vlan_vid": 0, "eth_type": 0x0800}
    headers |= {"ipv4_src": wiring.address(source), "ipv4_dst": wiring.address(destination)}
    headers["ip_proto"] = PROTOCOLS[protocol]
    if headers["ip_proto"] == 1:
        return headers | {"icmpv4_type": 8}
    return headers | {f"{protocol}_src": source_port or 40_000, f"{protocol}_dst": destination_port or 9}


def reply_to(received):
    swapped = {
        name.replace("src", "dst") if "src" in name else name.replace("dst", "src"): value
        for name, value in received.items()
    }
    return swapped | ({"icmpv4_type": 0} if "icmpv4_type" in received else {})


class ModelSwitches:
    """A Fabric. Tests may cut ports, unplug switches, make them fail, and crash the controller between messages."""

    def __init__(self, wiring):
        self.wiring = wiring
        self.rules = {switch: {} for switch in wiring.switches.values()}
        self.meters = {switch: {} for switch in wiring.switches.values()}
        self.sessions = dict.fromkeys(self.rules, 1)
        self.unplugged, self.ports_down, self.full = set(), set(), set()
        self.passed = {}  # (switch, meter) -> bytes
        self.packets_out = []
        self.crash_after = None
        self.after_each_message = lambda: None
        self._peers = {
            a: (index, b)
            for index, ends in enumerate(wiring.links)
            for a in ends.values()
            for b in ends.values()
            if a != b
        }
        self._services = {port: service for service, port in wiring.services.items()}
        self._translations = {}

    def switches(self, wanted):
        ports = [*self._peers, *self._services]
        return {
            switch: Switch(
                self.sessions[switch],
                {port.number for port in ports if port.switch == switch and port not in self.ports_down},
            )
            for switch in wanted
            if self._is_there(switch)
        }

    def apply(self, messages):
        failures = {}
        for message in messages:
            if self.crash_after is not None and (self._count_down() < 0):
                raise Crash
            if not self._is_there(message.switch):
                failures[message.switch] = "is not connected"
            elif error := self._obey(message):
                failures[message.switch] = f"reported {error}"
            self.after_each_message()
        return failures

    def send(self, messages):
        self.apply(messages)

    def inventories(self, switches):
        return {switch: Inventory(list(self.rules[switch].values()), set(self.meters[switch])) for switch in switches}

    def passed_bytes(self, switches):
        return {switch: {id: self.passed.get((switch, id), 0) for id in self.meters[switch]} for switch in switches}

    def reboot(self, switch):
        self.rules[switch], self.meters[switch] = {}, {}
        self.sessions[switch] += 1

    def contents(self):
        """Every rule and meter, for comparing."""
        rules = {rule for table in self.rules.values() for rule in table.values()}
        return rules | {meter for meters in self.meters.values() for meter in meters.values()}

    def check_no_overlap(self):
        """OpenFlow leaves open which of two matching rules of equal priority wins."""
        for rules in self.rules.values():
            for first, second in combinations(rules.values(), 2):
                if first.key[:3] == second.key[:3]:
                    known = dict(first.match)
                    assert any(known.get(name, value) != value for name, value in second.match), (first, second)

    def walk(self, node, headers):
        """Send a packet from a node's end host."""
        port, headers = Port(self.wiring.switches[node], HOST_PORT), dict(headers)
        links, services, meters = [], [], []
        for _ in range(10_000):
            out = self._pipeline(port, headers, meters)
            if out is None or out in self.ports_down:
                return Journey(None, headers, links, services, meters)
            if out.number in (HOST_PORT, CONTROLLER):
                end = "controller" if out.number == CONTROLLER else self.wiring.node(out.switch)
                return Journey(end, headers, links, services, meters)
            if out in self._services:
                node, name = self._services[out]
                services.append((name, node))
                if self.wiring.network.service(name).rewrites_source:
                    self._translate(headers)
                port = out
            else:
                link, port = self._peers[out]
                links.append(link)
        raise AssertionError("the packet is in a loop")

    def _is_there(self, switch):
        return switch in self.rules and switch not in self.unplugged

    def _count_down(self):
        self.crash_after -= 1
        return self.crash_after

    def _obey(self, message):
        rules, meters = self.rules[message.switch], self.meters[message.switch]
        match message:
            case Rule() if message.switch in self.full and message.key not in rules:
                return "TABLE_FULL"
            case Rule() if message.meter and message.meter not in meters:
                return "INVALID_METER"
            case Rule():
                rules[message.key] = message
            case Meter() if message.exists != (message.id in meters):
                return "UNKNOWN_METER" if message.exists else "METER_EXISTS"
            case Meter():
                meters[message.id] = message._replace(exists=False)
            case DeleteRule():
                rules.pop(tuple(message), None)
            case DeleteRules():
                self.rules[message.switch] = {key: rule for key, rule in rules.items() if rule.cookie != message.cookie}
            case DeleteMeter():
                meters.pop(message.id, None)
                self.rules[message.switch] = {key: rule for key, rule in rules.items() if rule.meter != message.id}
            case Clear():
                rules.clear()
                meters.clear()
            case PacketOut():
                self.packets_out.append(message)
        return None

    def _pipeline(self, port, headers, meters):
        table = 0
        while table is not None:
            seen = headers | {"in_port": port.number}
            rules = [rule for rule in self.rules[port.switch].values() if rule.table == table]
            matching = [rule for rule in rules if all(seen.get(name) == value for name, value in rule.match)]
            if not matching:
                return None
            rule = max(matching, key=lambda rule: rule.priority)
            if rule.meter:
                meters.append(self.meters[port.switch][rule.meter])
            headers.update(rule.rewrite)
            table = rule.goto
        if rule.output in (None, port.number):
            return None
        return port if rule.output == IN_PORT else Port(port.switch, rule.output)

    def _translate(self, headers):
        """Like the real NAT, this knows the packet by its label alone, and changes the port as well as the address."""
        label = Label.unpack(bytes.fromhex(headers["eth_dst"].replace(":", "")))
        outside = str(IPv4Address(translated_address(label.serial, label.stage)))
        end, shift = ("dst", -1) if label.reply else ("src", 1)
        if label.reply:
            assert headers["ipv4_dst"] == outside
            headers["ipv4_dst"] = self._translations[outside]
        else:
            self._translations[outside], headers["ipv4_src"] = headers["ipv4_src"], outside
        for name in {f"tcp_{end}", f"udp_{end}"} & headers.keys():
            headers[name] += shift
