"""Capacities by the paper's rule (Section V-A), and the shortest paths that the rule rests on."""

from collections import Counter
from collections.abc import Sequence
from math import ceil
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from chainpath.model.errors import InputError, suggestion
from chainpath.model.network import Network
from chainpath.model.request import Request

# Distances are held for this many (source, node) pairs at a time, never for all pairs.
PAIRS_AT_ONCE = 1_000_000
TIE_BREAK_MS = 1e-7


class ShortestPaths(NamedTuple):
    """What the requests would take on their least-delay paths, with no services and no limits."""

    delay_ms: NDArray[np.float64]  # for each request; infinite where there is no path
    load_mbps: NDArray[np.float64]  # for each link


def just_enough(network: Network, requests: Sequence[Request]) -> Network:
    """`network` with the capacities that `requests` just need, rounded up to whole Mbit/s and MIPS.

    A link gets the bandwidth of the requests whose shortest path crosses it. One that no path crosses gets the largest
    request's, so that it is still a link. A node gets an even share of the work of each service that it offers.
    """
    if not requests:
        raise InputError("capacities cannot be sized without requests")
    largest_mbps = max(request.bandwidth_mbps for request in requests)
    link_mbps = [ceil(load or largest_mbps) for load in shortest_paths(network, requests).load_mbps]

    demand_mbps: dict[str, float] = {}
    for request in requests:
        for name in request.services:
            demand_mbps[name] = demand_mbps.get(name, 0) + request.bandwidth_mbps
    offers = Counter(name for node in network.nodes for name in node.services)
    share_mbps = {name: demand_mbps.get(name, 0) / count for name, count in offers.items()}
    node_mips = [
        ceil(sum(share_mbps[name] / 8 * offer.instructions_per_byte for name, offer in node.services.items()))
        for node in network.nodes
    ]
    return _with_capacities(network, link_mbps, node_mips)


def overprovision(network: Network, bandwidth: float = 1.0, processing: float = 1.0) -> Network:
    """`network` with every link's and every node's capacity multiplied, as in the paper's Figure 5."""
    return _with_capacities(
        network,
        [link.bandwidth_mbps * bandwidth for link in network.links],
        [node.capacity_mips * processing for node in network.nodes],
    )


def shortest_paths(network: Network, requests: Sequence[Request]) -> ShortestPaths:
    """Route every request on its least-delay path. Of equal paths, one with the fewest links is taken."""
    index = {node.id: position for position, node in enumerate(network.nodes)}
    try:
        sources = np.array([index[request.source] for request in requests], dtype=np.intp)
        destinations = np.array([index[request.destination] for request in requests], dtype=np.intp)
    except KeyError as error:
        raise InputError(f"a request names the unknown node {error}{suggestion(error.args[0], index)}") from None
    bandwidth_mbps = np.array([request.bandwidth_mbps for request in requests])
    link_delay_ms = np.array([link.delay_ms for link in network.links])
    weights, link_between = _graph(network, index)

    paths = ShortestPaths(np.zeros(len(requests)), np.zeros(len(network.links)))
    roots = np.unique(sources)
    batch = max(1, PAIRS_AT_ONCE // len(index))
    for start in range(0, len(roots), batch):
        batch_roots = roots[start : start + batch]
        _, before = dijkstra(weights, indices=batch_roots, return_predecessors=True)
        walking = np.flatnonzero(np.isin(sources, batch_roots) & (sources != destinations))
        tree, at = np.searchsorted(batch_roots, sources[walking]), destinations[walking]
        paths.delay_ms[walking[before[tree, at] < 0]] = np.inf
        # All of the batch's requests walk back from their destinations together, a link at a time.
        while (on := before[tree, at] >= 0).any():
            walking, tree, at = walking[on], tree[on], at[on]
            previous = before[tree, at]
            links = link_between[previous, at]
            paths.delay_ms[walking] += link_delay_ms[links]
            np.add.at(paths.load_mbps, links, bandwidth_mbps[walking])
            at = previous
    return paths


def _graph(network: Network, index: dict[str, int]) -> tuple[csr_array, csr_array]:
    """The weight and the position of the quickest link between each two neighbours."""
    # A fixed jitter settles ties, so that capacities do not depend on the order in which SciPy meets equal paths.
    rng = Random(0)
    quickest: dict[tuple[int, int], tuple[float, int]] = {}
    for position, link in enumerate(network.links):
        a, b = (index[end] for end in link.between)
        entry = (link.delay_ms + TIE_BREAK_MS * (1 + rng.random() / 100), position)
        quickest[a, b] = quickest[b, a] = min(entry, quickest.get((a, b), entry))
    ends = np.array(list(quickest), dtype=np.int32).reshape(-1, 2).T
    weights, positions = np.array(list(quickest.values())).reshape(-1, 2).T
    shape = (len(index), len(index))
    return csr_array((weights, tuple(ends)), shape), csr_array((positions.astype(np.intp), tuple(ends)), shape)


def _with_capacities(network: Network, link_mbps: Sequence[float], node_mips: Sequence[float]) -> Network:
    links = zip(network.links, link_mbps, strict=True)
    nodes = zip(network.nodes, node_mips, strict=True)
    return network.model_copy(
        update={
            "links": tuple(link.model_copy(update={"bandwidth_mbps": float(mbps)}) for link, mbps in links),
            "nodes": tuple(node.model_copy(update={"capacity_mips": float(mips)}) for node, mips in nodes),
        }
    )
