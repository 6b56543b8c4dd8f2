from collections import Counter

import networkx as nx
import pytest

from chainpath.model.document import parse_network
from chainpath.model.errors import InputError
from chainpath.networks.paper import as_model, network1, network2


def graph_of(network):
    return nx.MultiGraph(link.between for link in network.links)


@pytest.mark.parametrize("seed", range(3))
def test_network1_is_as_the_paper_describes(seed):
    network, requests = network1(seed)
    group = {node.id: node.group for node in network.nodes}

    assert list(Counter(group.values()).values()) == [8] * 12
    assert nx.is_k_edge_connected(nx.Graph(graph_of(network)), 2)
    for link in network.links:
        assert link.delay_ms == (2 if group[link.between[0]] == group[link.between[1]] else 10)
        assert link.bandwidth_mbps >= 10
        assert link.bandwidth_mbps.is_integer()
    assert {name for node in network.nodes for name in node.services} == {"firewall", "nat", "transcoder", "ids"}
    assert [request.id for request in requests] == [f"r{number}" for number in range(1, 10_001)]
    assert {request.bandwidth_mbps for request in requests} == set(range(10, 101))
    assert {len(request.services) for request in requests} == {0, 1, 2, 3, 4}


@pytest.mark.parametrize("gateways", [1, 6, 48])
def test_network2_has_a_service_in_each_subnet_and_only_bottlenecks_between(gateways):
    network, requests = network2(gateways=gateways)
    bottlenecks = [link for link in network.links if link.delay_ms > 10]
    subnets = list(nx.connected_components(nx.Graph(link.between for link in network.links if link.delay_ms <= 10)))

    assert [len(subnet) for subnet in subnets] == [48, 48]
    offered = [{name for node in network.nodes if node.id in subnet for name in node.services} for subnet in subnets]
    assert offered == [{"firewall"}, {"nat"}]
    assert len(bottlenecks) == 192
    assert len({link.between for link in bottlenecks}) == gateways
    assert all(100 < link.delay_ms < 101 and link.bandwidth_mbps == 100 for link in bottlenecks)
    assert len(requests) == 200
    assert all(sorted(request.services) == ["firewall", "nat"] for request in requests)
    assert all(request.bandwidth_mbps <= 100 < 2 * request.bandwidth_mbps for request in requests)


@pytest.mark.parametrize("generate", [network1, network2])
def test_a_seed_fixes_a_valid_network_with_host_names_and_a_policy(generate):
    network, requests = generate(5, requests=100)

    assert generate(5, requests=100) == (network, requests)
    assert generate(6, requests=100)[0] != network
    assert parse_network(network.model_dump(mode="json")) == network
    assert all(node.id.isalnum() and node.id[0].isalpha() for node in network.nodes)
    assert [policy.protocol for policy in network.policies] == ["ping", None]


def test_a_choice_changes_only_what_it_names():
    usual, usual_requests = network1(requests=200)
    sparse, requests = network1(requests=200, service_share=1 / 8)

    assert sum("nat" in node.services for node in sparse.nodes) == 12
    assert (sparse.links, requests) == (usual.links, usual_requests)


@pytest.mark.parametrize(("ases", "nodes_per_as"), [(1, 2), (2, 1), (2, 2), (3, 3), (1, 40), (250, 20)])
def test_the_as_model_is_connected_at_any_size(ases, nodes_per_as):
    network, _ = as_model(ases, nodes_per_as, requests=20)

    assert len(graph_of(network)) == len(network.nodes) == ases * nodes_per_as
    assert nx.is_connected(graph_of(network))


@pytest.mark.parametrize(
    ("generate", "message"),
    [
        (lambda: network1(service_shar=0.5), "did you mean 'service_share'"),
        (lambda: network1(service_share=0), "service_share: must be more than 0"),
        (lambda: network2(gateways=49), "gateways: must be at most 48"),
        (lambda: network2(bandwidth_mbps=(100, 10)), "bandwidth_mbps must be"),
        (lambda: as_model(1, 1), "at least two nodes"),
    ],
)
def test_a_bad_choice_is_named(generate, message):
    with pytest.raises(InputError, match=message):
        generate()
