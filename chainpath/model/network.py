"""The network of the paper's Section III, and the schema of a network file."""

from collections.abc import Sequence
from ipaddress import IPv4Network
from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, StrictBool, TypeAdapter, WithJsonSchema, model_validator

from chainpath.model.fields import Capacity, Complexity, Delay, Document, Name
from chainpath.model.problems import Problems, shown
from chainpath.model.traffic import Policy

MAX_NODES = 100_000
MAX_LINKS = 1_000_000
TOO_LARGE = f"is past the limit of {MAX_NODES:,} nodes and {MAX_LINKS:,} links"


# A plain array, which more tools understand than the tuple's prefixItems.
_TWO_NAMES = {"type": "array", "items": TypeAdapter(Name).json_schema(), "minItems": 2, "maxItems": 2}


class Offer(Document):
    """What one service costs on one node."""

    delay_ms: Delay = 0.0
    instructions_per_byte: Complexity = 1.0


class Node(Document):
    """A router with its end host. `group` (an AS, say) and the coordinates only shape pictures."""

    id: Name
    capacity_mips: Capacity = 0.0
    services: dict[Name, Offer] = Field(default_factory=dict)
    group: Name | None = None
    longitude: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None
    latitude: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None


class Link(Document):
    """An undirected link. Every crossing, either way, draws on the same bandwidth."""

    between: Annotated[tuple[Name, Name], WithJsonSchema(_TWO_NAMES)]
    delay_ms: Delay
    bandwidth_mbps: Capacity


class Service(Document):
    """What a service name runs in emulation.

    The controller never imports a function, so a function of the user's own declares here that it keeps state
    (re-routing then leaves it in place) or rewrites the source address (replies are then expected there).
    """

    function: Name
    settings: dict[str, JsonValue] = Field(default_factory=dict)
    stateful: StrictBool = False
    rewrites_source: StrictBool = False


class Network(Document):
    """Nodes and links. Links may be parallel, and are known by their position in the list."""

    format: Literal[1] = 1
    nodes: Annotated[tuple[Node, ...], Field(min_length=1, max_length=MAX_NODES)]
    links: Annotated[tuple[Link, ...], Field(max_length=MAX_LINKS)] = ()
    services: dict[Name, Service] = Field(default_factory=dict)
    policies: tuple[Policy, ...] = ()

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        found = Problems()
        check_names(
            found,
            [node.id for node in self.nodes],
            [link.between for link in self.links],
            [(policy.source, policy.destination) for policy in self.policies],
        )
        found.raise_any()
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


def check_names(
    found: Problems,
    ids: Sequence[object],
    link_ends: Sequence[Sequence[object]],
    policy_ends: Sequence[Sequence[object]],
) -> None:
    """Add each repeated id and each mention of an unknown node. Values that are not text are the schema's to refuse."""
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if isinstance(name, str) and first.setdefault(name, index) != index:
            found.add(f"{shown(name)} is repeated: it is also the id of nodes[{first[name]}]", ("nodes", index, "id"))
    if not first:
        return
    for index, ends in enumerate(link_ends):
        for end in ends:
            if isinstance(end, str) and end not in first:
                found.add(f"unknown node {shown(end)}{found.near_miss(end, first)}", ("links", index, "between"))
        if len(ends) == 2 and isinstance(ends[0], str) and ends[0] == ends[1]:
            found.add(f"joins {shown(ends[0])} to itself", ("links", index, "between"))
    for index, ends in enumerate(policy_ends):
        for key, end in zip(("source", "destination"), ends, strict=True):
            if isinstance(end, str) and end not in first and not _is_prefix(end):
                text = f"{shown(end)} is neither a node nor an IPv4 prefix{found.near_miss(end, first)}"
                found.add(text, ("policies", index, key))


def _is_prefix(text: str) -> bool:
    try:
        IPv4Network(text)
    except ValueError:
        return False
    return True
