"""Does a placement answer its request? Checked against the network's document, with none of the search's code."""

from collections.abc import Iterable
from math import isclose

from chainpath.model.arrays import numbering
from chainpath.model.errors import PlacementError
from chainpath.model.network import Network, Offer
from chainpath.model.placement import Placement, Stop
from chainpath.model.units import PS_PER_MS, picoseconds


def validate(network: Network, placement: Placement) -> None:
    """Raise PlacementError unless the walk, its stops and its delay are right. Capacity is the ledger's to check."""
    fault = _walk_fault(network, placement) or _stop_fault(network, placement) or _delay_fault(network, placement)
    if fault:
        raise PlacementError(f"the placement of {placement.request.id!r} {fault}")


def walk_delay_ms(network: Network, links: Iterable[int], stops: Iterable[Stop]) -> float:
    """The paper's cost C(P): the delays of all crossings and all services."""
    delays_ms = [network.links[link].delay_ms for link in links]
    delays_ms += [_offers(network, stop.node)[stop.name].delay_ms for stop in stops]
    return sum(map(picoseconds, delays_ms)) / PS_PER_MS


def exceeds(delay_ms: float, max_delay_ms: float | None) -> bool:
    """Whether a delay breaks a bound, by more than the rounding of a very long sum."""
    return max_delay_ms is not None and delay_ms > picoseconds(max_delay_ms) / PS_PER_MS * (1 + 1e-12)


def _offers(network: Network, node: str) -> dict[str, Offer]:
    return network.nodes[numbering(network).nodes[node]].services


def _walk_fault(network: Network, placement: Placement) -> str | None:
    request, nodes, links = placement.request, placement.nodes, placement.links
    if len(nodes) != len(links) + 1:
        return f"has {len(nodes)} nodes for {len(links)} links"
    if nodes[0] != request.source:
        return f"starts at {nodes[0]!r}, not at the source {request.source!r}"
    if nodes[-1] != request.destination:
        return f"ends at {nodes[-1]!r}, not at the destination {request.destination!r}"
    if nodes[0] not in numbering(network).nodes:
        return f"starts at {nodes[0]!r}, which is not in the network"
    for link, tail, head in zip(links, nodes, nodes[1:], strict=False):
        if type(link) is not int or not 0 <= link < len(network.links):
            return f"crosses link {link!r}, which is not in the network"
        if network.links[link].between not in ((tail, head), (head, tail)):
            return f"goes from {tail!r} to {head!r} over link {link}, which does not join them"
    return None


def _stop_fault(network: Network, placement: Placement) -> str | None:
    chain = [stop.name for stop in placement.services]
    if chain != list(placement.request.services):
        return f"runs the services {chain}, not {list(placement.request.services)}"
    earliest = 0
    for name, node, at in placement.services:
        if type(at) is not int or not 0 <= at < len(placement.nodes) or placement.nodes[at] != node:
            return f"runs {name!r} on {node!r} at position {at!r}, where the walk is not on that node"
        if at < earliest:
            return f"runs {name!r} before the service that it should follow"
        if name not in _offers(network, node):
            return f"runs {name!r} on {node!r}, which does not offer it"
        earliest = at
    return None


def _delay_fault(network: Network, placement: Placement) -> str | None:
    delay_ms = walk_delay_ms(network, placement.links, placement.services)
    if not isclose(placement.delay_ms, delay_ms, abs_tol=1e-6):
        return f"claims a delay of {placement.delay_ms} ms, but takes {delay_ms} ms"
    if exceeds(delay_ms, placement.request.max_delay_ms):
        return f"takes {delay_ms} ms, over the bound of {placement.request.max_delay_ms} ms"
    return None
