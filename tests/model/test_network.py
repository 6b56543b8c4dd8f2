import pytest

from chainpath.model.network import Link, Network, Node, Service
from chainpath.model.traffic import Policy

NODES = (Node(id="paris"), Node(id="rome"))


def link(*ends):
    return Link(between=ends, delay_ms=1, bandwidth_mbps=1)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"nodes": NODES * 2}, "'paris' is repeated"),
        ({"links": (link("rome", "pariss"),)}, "unknown node 'pariss'; did you mean 'paris'"),
        ({"links": (link("rome", "rome"),)}, "joins 'rome' to itself"),
        ({"policies": (Policy(source="10.0.0.1/8", bandwidth_mbps=1),)}, "neither a node nor an IPv4 prefix"),
    ],
)
def test_a_network_built_in_python_is_checked_too(fields, message):
    with pytest.raises(ValueError, match=message):
        Network(**{"nodes": NODES} | fields)


def test_parallel_links_and_prefixes_are_allowed():
    policy = Policy(source="rome", destination="10.0.0.0/8", bandwidth_mbps=1)
    assert len(Network(nodes=NODES, links=(link("rome", "paris"),) * 2, policies=(policy,)).links) == 2


def test_a_service_is_its_entry_or_the_built_in_function():
    network = Network(nodes=NODES, services={"edge": Service(function="nat")})
    assert network.service("edge") == Service(function="nat", stateful=True, rewrites_source=True)
    assert network.service("ids") == Service(function="ids")
