"""The network of the paper's Section III, and the schema of a network file."""

from ipaddress import IPv4Network
from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, StrictBool, model_validator

from chainpath.model.errors import suggestion
from chainpath.model.fields import Capacity, Complexity, Delay, Document, Name
from chainpath.model.traffic import Policy


class Offer(Document):
    """What one service costs on one node."""

    delay_ms: Delay = 0.0
    instructions_per_byte: Complexity = 1.0


class Node(Document):
    """A router with its end host. `group` (an AS, say) and the coordinates only shape pictures."""

    id: Name
    capacity_mips: Capacity = 0.0
    services: dict[Name, Offer] = {}
    group: Name | None = None
    longitude: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None
    latitude: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None


class Link(Document):
    """An undirected link. Every crossing, either way, draws on the same bandwidth."""

    between: tuple[Name, Name]
    delay_ms: Delay
    bandwidth_mbps: Capacity


class Service(Document):
    """What a service name runs in emulation.

    The controller never imports a function, so a function of the user's own declares here that it keeps state
    (re-routing then leaves it in place) or rewrites the source address (replies are then expected there).
    """

    function: Name
    settings: dict[str, JsonValue] = {}
    stateful: StrictBool = False
    rewrites_source: StrictBool = False


class Network(Document):
    """Nodes and links. Links may be parallel, and are known by their position in the list."""

    format: Literal[1] = 1
    nodes: Annotated[tuple[Node, ...], Field(min_length=1)]
    links: tuple[Link, ...] = ()
    services: dict[Name, Service] = {}
    policies: tuple[Policy, ...] = ()

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        ids: set[str] = set()
        problems = []
        for index, node in enumerate(self.nodes):
            if node.id in ids:
                problems.append(f"nodes[{index}].id: {node.id!r} is repeated")
            ids.add(node.id)
        for index, link in enumerate(self.links):
            for end in link.between:
                if end not in ids:
                    problems.append(f"links[{index}].between: unknown node {end!r}{suggestion(end, ids)}")
            if link.between[0] == link.between[1]:
                problems.append(f"links[{index}].between: joins {link.between[0]!r} to itself")
        for index, policy in enumerate(self.policies):
            for key, host in (("source", policy.source), ("destination", policy.destination)):
                if host is not None and host not in ids and not _is_prefix(host):
                    problems.append(f"policies[{index}].{key}: {host!r} is neither a node nor an IPv4 prefix")
        if problems:
            raise ValueError("\n".join(problems))
        return self

    def service(self, name: str) -> Service:
        """What `name` runs: its entry under `services`, or else the built-in function of that name."""
        service = self.services.get(name) or Service(function=name)
        return service.model_copy(
            update={
                "stateful": service.stateful or service.function in ("firewall", "nat"),
                "rewrites_source": service.rewrites_source or service.function == "nat",
            }
        )


def _is_prefix(text: str) -> bool:
    try:
        IPv4Network(text)
    except ValueError:
        return False
    return True
