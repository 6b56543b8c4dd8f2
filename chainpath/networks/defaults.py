"""What is assumed where a topology is silent. The command line reads this module, so it imports nothing heavy."""

from dataclasses import dataclass

SERVICES = ("firewall", "nat", "transcoder", "ids")


@dataclass(frozen=True)
class Defaults:
    """Values for what a topology does not give. None leaves the choice to the rules in docs/formats.md."""

    link_bandwidth_mbps: float | None = None
    link_delay_ms: float | None = None
    node_capacity_mips: float | None = None
    service_share: float | None = None
    service_names: tuple[str, ...] | None = None
    request_count: int | None = None
    encoding: str | None = None
