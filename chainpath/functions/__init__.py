"""Service functions: a packet in, packets out. These names are all that a function of your own needs."""

from chainpath.functions.function import Connection, Function
from chainpath.functions.packet import ICMP, TCP, UDP, Packet

__all__ = ["ICMP", "TCP", "UDP", "Connection", "Function", "Packet"]
