"""A network as arrays.

Links and processors are both *resources*, in one numbering: link i is resource i, and node v is resource
`links + v`. A walk is then a list of resources: the links it crosses and, between them, the nodes where it stops.
"""

import weakref
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainpath.model.errors import InputError, suggestion
from chainpath.model.jit import kernel
from chainpath.model.network import Network
from chainpath.model.units import MEGA, picoseconds

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, which spares compiled code the test for a negative index
Flags = NDArray[np.bool_]


class Graph(NamedTuple):
    """What never changes. Arcs are sorted by the node they leave, and offers by service."""

    nodes: int
    links: int
    first_arc: Indices
    arc_head: Indices
    arc_link: Indices
    link_ends: Indices  # [link, 2]
    link_delay_ps: Floats
    capacity: Integers  # by resource: bit/s or instructions/s
    first_offer: Indices
    offer_node: Indices
    offer_delay_ps: Floats
    offer_complexity: Floats


@kernel
def wide(index: np.uint32) -> int:
    """An index as a plain integer. Compiled, `int` would leave it narrow, and each callee would be compiled twice."""
    return int(np.int64(index))


@kernel
def far_end(graph: Graph, link: int, node: int) -> int:
    return wide(graph.link_ends[link, 0]) ^ wide(graph.link_ends[link, 1]) ^ node


@dataclass(frozen=True)
class Numbering:
    """A network's graph, and the numbers that its names have there."""

    graph: Graph
    ids: tuple[str, ...]
    nodes: dict[str, int]
    services: dict[str, int]  # a service that nobody offers has the number len(services)
    offers: dict[tuple[str, str], int]  # by node and service

    def node(self, name: str, role: str = "node") -> int:
        """The number of a node that the user named."""
        if name not in self.nodes:
            raise InputError(f"unknown {role} {name!r}{suggestion(str(name), self.ids)}")
        return self.nodes[name]


_known: dict[int, Numbering] = {}


def numbering(network: Network) -> Numbering:
    """The arrays of `network`, built once and kept for as long as it lives."""
    if id(network) not in _known:
        _known[id(network)] = _number(network)
        weakref.finalize(network, _known.pop, id(network), None)
    return _known[id(network)]


def _number(network: Network) -> Numbering:
    nodes = {node.id: number for number, node in enumerate(network.nodes)}
    offered = sorted((name, number) for number, node in enumerate(network.nodes) for name in node.services)
    services = {name: number for number, name in enumerate(dict.fromkeys(name for name, _ in offered))}
    offers = [network.nodes[number].services[name] for name, number in offered]
    ends = np.array([[nodes[end] for end in link.between] for link in network.links], np.uint32).reshape(-1, 2)
    arcs = np.argsort(ends.ravel(), kind="stable")
    capacity = [link.bandwidth_mbps for link in network.links] + [node.capacity_mips for node in network.nodes]
    graph = Graph(
        nodes=len(nodes),
        links=len(ends),
        first_arc=_starts(ends.ravel(), len(nodes)),
        arc_head=ends.ravel()[arcs ^ 1],
        arc_link=(arcs // 2).astype(np.uint32),
        link_ends=ends,
        link_delay_ps=np.array([picoseconds(link.delay_ms) for link in network.links], np.float64),
        capacity=np.rint(np.array(capacity) * MEGA).astype(np.int64),
        first_offer=_starts(np.array([services[name] for name, _ in offered], np.uint32), len(services) + 1),
        offer_node=np.array([number for _, number in offered], np.uint32),
        offer_delay_ps=np.array([picoseconds(offer.delay_ms) for offer in offers], np.float64),
        offer_complexity=np.array([offer.instructions_per_byte for offer in offers], np.float64),
    )
    for field in graph:
        if isinstance(field, np.ndarray):
            field.flags.writeable = False
    ids = tuple(nodes)
    return Numbering(graph, ids, nodes, services, {(ids[node], name): at for at, (name, node) in enumerate(offered)})


def _starts(keys: Indices, count: int) -> Indices:
    """Where each key's run would start if `keys` were sorted, and where the last ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))]).astype(np.uint32)
