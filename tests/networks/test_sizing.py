from itertools import pairwise
from math import inf
from random import Random

import networkx as nx
import pytest

from chainpath.model.errors import InputError
from chainpath.model.network import Link, Network, Node, Offer
from chainpath.model.request import Request
from chainpath.networks import sizing
from chainpath.networks.sizing import just_enough, overprovision, shortest_paths
from chainpath.networks.traffic import random_requests


def link(a, b, delay_ms):
    return Link(between=(a, b), delay_ms=delay_ms, bandwidth_mbps=0)


NETWORK = Network(
    nodes=(
        Node(id="a", services={"nat": Offer(instructions_per_byte=2)}),
        Node(id="b", services={"nat": Offer(instructions_per_byte=4), "ids": Offer()}),
        Node(id="c"),
        Node(id="island"),
    ),
    links=(link("a", "b", 3), link("b", "a", 1), link("b", "c", 0), link("a", "c", 5)),
)
REQUESTS = [
    Request("r1", "a", "c", 16, ("nat", "nat")),
    Request("r2", "b", "a", 8, ("ids", "unheard-of")),
    Request("r3", "a", "island", 5),
    Request("r4", "c", "c", 5),
]


def test_links_get_their_shortest_path_load_and_nodes_an_even_share():
    sized = just_enough(NETWORK, REQUESTS)

    assert [link.bandwidth_mbps for link in sized.links] == [16, 24, 16, 16]
    assert [node.capacity_mips for node in sized.nodes] == [4, 9, 0, 0]
    assert list(shortest_paths(NETWORK, REQUESTS).delay_ms) == [1, 1, inf, 0]


def test_shortest_paths_agree_with_networkx_across_batches(monkeypatch):
    monkeypatch.setattr(sizing, "PAIRS_AT_ONCE", 100)
    rng = Random(1)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(30, 4, 0.5, seed=1), str)
    for position, (a, b) in enumerate(graph.edges):
        graph[a][b].update(weight=rng.uniform(1, 10), position=position)
    network = Network(
        nodes=[Node(id=node) for node in graph], links=[link(*edge) for edge in graph.edges(data="weight")]
    )
    requests = random_requests(network, 300)
    delays_ms, loads_mbps = [], [0] * len(network.links)
    for request in requests:
        delay_ms, path = nx.single_source_dijkstra(graph, request.source, request.destination)
        delays_ms.append(delay_ms)
        for a, b in pairwise(path):
            loads_mbps[graph[a][b]["position"]] += request.bandwidth_mbps

    paths = shortest_paths(network, requests)

    assert list(paths.delay_ms) == pytest.approx(delays_ms)
    assert list(paths.load_mbps) == loads_mbps


def test_a_network_without_links_can_be_sized():
    lonely = Network(nodes=NETWORK.nodes)

    assert [node.capacity_mips for node in just_enough(lonely, REQUESTS).nodes] == [4, 9, 0, 0]


def test_overprovisioning_scales_each_resource_by_its_own_factor():
    scaled = overprovision(just_enough(NETWORK, REQUESTS), bandwidth=1.5, processing=2)

    assert [link.bandwidth_mbps for link in scaled.links] == [24, 36, 24, 24]
    assert [node.capacity_mips for node in scaled.nodes] == [8, 18, 0, 0]


@pytest.mark.parametrize(
    ("requests", "message"), [([], "without requests"), ([Request("r1", "a", "iland", 1)], "did you mean 'island'")]
)
def test_requests_that_cannot_size_a_network_are_refused(requests, message):
    with pytest.raises(InputError, match=message):
        just_enough(NETWORK, requests)
