"""Intrusion detection: look for signatures in payloads, and alert or drop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from chainpath.functions.function import Connection, Function
from chainpath.functions.packet import PROTOCOLS, TCP, Packet

MAX_SIGNATURE_BYTES = 256
TAIL_S = 300.0

Action = Literal["alert", "drop"]


@dataclass
class Signature:
    """Bytes to look for, as text in `content` or as `hex`. `port` matches either end."""

    content: str | None = None
    hex: str | None = None
    name: str | None = None
    action: Action | None = None
    ignore_case: bool = False
    protocol: Literal["tcp", "udp", "icmp"] | None = None
    port: int | None = None

    def __post_init__(self) -> None:
        if (self.content is None) == (self.hex is None):
            raise ValueError("give either content or hex")
        try:
            needle = bytes.fromhex(self.hex or "") + (self.content or "").encode()
        except ValueError:
            raise ValueError(f"hex {self.hex!r} is not pairs of hexadecimal digits") from None
        if not 1 <= len(needle) <= MAX_SIGNATURE_BYTES:
            raise ValueError(f"a signature has 1 to {MAX_SIGNATURE_BYTES} bytes, not {len(needle)}")
        if self.port is not None and not 1 <= self.port <= 65535:
            raise ValueError(f"port {self.port} is not between 1 and 65535")
        self.needle = needle.lower() if self.ignore_case else needle

    def found(self, packet: Packet, text: bytes, new_from: int) -> bool:
        """Whether an occurrence ends in `text[new_from:]`. One that ends earlier has been reported already."""
        if self.protocol and PROTOCOLS[self.protocol] != packet.protocol:
            return False
        if self.port and self.port not in (packet.source_port, packet.destination_port):
            return False
        start = max(0, new_from - len(self.needle) + 1)
        return (text.lower() if self.ignore_case else text).find(self.needle, start) >= 0


DEFAULT_SIGNATURES = (
    Signature(name="password file", content="/etc/passwd"),
    Signature(name="path traversal", content="../../"),
    Signature(name="root shell", content="uid=0(root)"),
    Signature(name="JNDI lookup", content="${jndi:", ignore_case=True),
    Signature(name="SQL injection", content="union select", ignore_case=True),
    Signature(name="EICAR test file", content="EICAR-STANDARD-ANTIVIRUS-TEST-FILE"),
)


@dataclass
class Ids(Function):
    """Searches both directions, and across TCP segments that arrive in order. `action` is for signatures with none."""

    signatures: Sequence[Signature] = DEFAULT_SIGNATURES
    action: Action = "alert"

    counters = ("inspected", "alerts", "blocked")

    def __post_init__(self) -> None:
        self._tail_bytes = max((len(signature.needle) for signature in self.signatures), default=1)

    def process(self, packet: Packet, connection: Connection) -> Iterator[Packet]:
        payload = packet.payload
        if not payload:
            yield packet
            return
        connection.count("inspected")
        # The end of each TCP segment waits under the sequence number that will follow it.
        stream = packet.flow, packet.reply
        tail = connection.flows.get((stream, packet.tcp_sequence), b"")
        text = tail + payload
        found = [signature for signature in self.signatures if signature.found(packet, text, len(tail))]
        for signature in found:
            connection.count("alerts")
            connection.log(f"alert: {signature.name or signature.needle!r} in {packet!r}")
        if any((signature.action or self.action) == "drop" for signature in found):
            connection.count("blocked")  # the tail stays, so that the retransmission is caught too
            return
        if packet.protocol == TCP:
            connection.flows.discard((stream, packet.tcp_sequence))
            connection.flows.put(
                (stream, (packet.tcp_sequence + len(payload)) % 2**32), text[-self._tail_bytes :], TAIL_S
            )
        yield packet
