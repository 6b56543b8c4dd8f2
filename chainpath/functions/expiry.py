"""How long an idle flow is remembered: the settings that the firewall and the NAT share."""

from dataclasses import dataclass

from chainpath.functions.packet import ICMP, TCP


@dataclass
class Expiry:
    """The defaults are those of RFC 5382, RFC 4787 and RFC 5508."""

    tcp_idle_s: float = 7440.0
    udp_idle_s: float = 300.0
    icmp_idle_s: float = 60.0

    def __post_init__(self) -> None:
        for name in ("tcp_idle_s", "udp_idle_s", "icmp_idle_s"):
            if getattr(self, name) <= 0:
                raise ValueError(f"{name} must be above 0")

    def idle_s(self, protocol: int) -> float:
        return self.tcp_idle_s if protocol == TCP else self.icmp_idle_s if protocol == ICMP else self.udp_idle_s
