"""A connection request: the paper's R = (source, destination, bandwidth, services)."""

from pydantic import ConfigDict
from pydantic.dataclasses import dataclass

from chainpath.model.fields import Bandwidth, Chain, Delay, Duration, Instant, Name


@dataclass(frozen=True, slots=True, config=ConfigDict(extra="forbid"))
class Request:
    """Without `arrival_s` and `duration_s`, requests are placed in order and never leave."""

    id: Name
    source: Name
    destination: Name
    bandwidth_mbps: Bandwidth
    services: Chain = ()
    max_delay_ms: Delay | None = None
    arrival_s: Instant | None = None
    duration_s: Duration | None = None
