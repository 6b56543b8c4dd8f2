"""The two answers to a request, and the record that the CLI, files and REST show of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Self

from chainpath.model.request import Request

# All but "not-found", which is a heuristic giving up, are proven.
Reason = Literal["no-service", "no-route", "link-capacity", "node-capacity", "delay-bound", "infeasible", "not-found"]


class Stop(NamedTuple):
    """Where one service runs. `at` is a position in the placement's nodes."""

    name: str
    node: str
    at: int


@dataclass(frozen=True, slots=True)
class Placement:
    """A walk and the stops along it. `links` are positions in the network's list."""

    accepted: ClassVar[Literal[True]] = True

    request: Request
    algorithm: str
    delay_ms: float
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    services: tuple[Stop, ...]
    optimal: bool | None = None  # None from an algorithm that makes no claim

    def record(self) -> dict[str, Any]:
        """The placement record, ready for JSON."""
        record = {
            "id": self.request.id,
            "algorithm": self.algorithm,
            "accepted": True,
            "delay_ms": self.delay_ms,
            "nodes": list(self.nodes),
            "links": list(self.links),
            "services": [stop._asdict() for stop in self.services],
        }
        return record if self.optimal is None else record | {"optimal": self.optimal}

    @classmethod
    def from_record(cls, request: Request, record: Mapping[str, Any]) -> Self:
        """The placement that `record()` described."""
        return cls(
            request,
            record["algorithm"],
            record["delay_ms"],
            tuple(record["nodes"]),
            tuple(record["links"]),
            tuple(Stop(**stop) for stop in record["services"]),
            record.get("optimal"),
        )


@dataclass(frozen=True, slots=True)
class Refusal:
    """Why a request was dropped and, where known, what is full and how much would fit."""

    accepted: ClassVar[Literal[False]] = False

    request: Request
    algorithm: str
    reason: Reason
    detail: str
    full_links: tuple[int, ...] = ()
    full_nodes: tuple[str, ...] = ()
    max_bandwidth_mbps: float | None = None

    def record(self) -> dict[str, Any]:
        """The refusal record, ready for JSON."""
        known = {
            "full_links": list(self.full_links),
            "full_nodes": list(self.full_nodes),
            "max_bandwidth_mbps": self.max_bandwidth_mbps,
        }
        return {
            "id": self.request.id,
            "algorithm": self.algorithm,
            "accepted": False,
            "reason": self.reason,
            "detail": self.detail,
        } | {key: value for key, value in known.items() if value}
