"""The three tables, and the rules that every switch has whatever connections exist."""

from chainpath.steering.labels import CONTROL_ETHERTYPE, PROBE_MAC
from chainpath.steering.messages import CONTROLLER, IN_PORT, Meter, Rule, fields
from chainpath.steering.wiring import GATEWAY_ADDRESS, GATEWAY_MAC, HOST_PORT, Wiring

ADMIT, CLASSIFY, STEER = 0, 1, 2

# Priorities in CLASSIFY.
FORWARD, REPLY, REFUSED, UNANNOUNCED = 400, 300, 200, 100

IPV4, ARP = 0x0800, 0x0806
UNTAGGED = 0
PACKET_IN_METER = 1
PACKET_INS_PER_S = 100


def base_meter(switch: int) -> Meter:
    """The limit on what one end host can send to the controller."""
    return Meter(switch, PACKET_IN_METER, PACKET_INS_PER_S, PACKET_INS_PER_S, packets=True)


def base_rules(wiring: Wiring, node: str) -> list[Rule]:
    """The whole of ADMIT, and the rule that reports unannounced flows if the network has policies."""
    switch, address, mac = wiring.switches[node], wiring.address(node), wiring.mac(node)
    host = {"in_port": HOST_PORT, "vlan_vid": UNTAGGED}
    gateway_answer = fields(
        eth_src=GATEWAY_MAC,
        eth_dst=mac,
        arp_op=2,
        arp_sha=GATEWAY_MAC,
        arp_spa=GATEWAY_ADDRESS,
        arp_tha=mac,
        arp_tpa=address,
    )
    gateway_question = fields(**host, eth_type=ARP, arp_op=1, arp_tpa=GATEWAY_ADDRESS)
    own_ipv4 = fields(**host, eth_type=IPV4, ipv4_src=address)
    rules = [
        Rule(switch, ADMIT, 600, gateway_question, rewrite=gateway_answer, output=IN_PORT),
        Rule(switch, ADMIT, 500, fields(**host, eth_type=ARP, arp_op=1), meter=PACKET_IN_METER, output=CONTROLLER),
        # Resetting the Ethernet source stops a host from posing as a probe. No host frame reaches STEER.
        Rule(switch, ADMIT, 500, own_ipv4, rewrite=fields(eth_src=mac), goto=CLASSIFY),
        Rule(switch, ADMIT, 400, fields(in_port=HOST_PORT)),
        Rule(switch, ADMIT, 400, fields(in_port=CONTROLLER), goto=CLASSIFY),
        Rule(switch, ADMIT, 300, fields(eth_type=CONTROL_ETHERTYPE), output=CONTROLLER),
        Rule(switch, ADMIT, 200, fields(eth_src=PROBE_MAC.hex(":")), output=CONTROLLER, goto=STEER),
        Rule(switch, ADMIT, 100, (), goto=STEER, watched=True),
    ]
    if wiring.network.policies:
        unannounced = fields(in_port=HOST_PORT)
        rules.append(Rule(switch, CLASSIFY, UNANNOUNCED, unannounced, meter=PACKET_IN_METER, output=CONTROLLER))
    return rules
